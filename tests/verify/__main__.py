import sys

from tests.verify.runner import main

if __name__ == "__main__":
    sys.exit(main("tests.verify", "check_"))
