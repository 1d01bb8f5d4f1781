from nestedscr.execution.environment import differences, machine


def test_kernels_compiled_for_another_cpu_count_as_another_machine(monkeypatch):
    here = machine()
    monkeypatch.setenv("NUMBA_CPU_NAME", "another")
    assert differences(here, machine.__wrapped__()) == [f"cpu {here['cpu']} against another"]
