import sys

from tests.verify.runner import main

if __name__ == "__main__":
    sys.exit(main("benchmarks", "bench_", processes=1))
