import pytest

from pyblueprint.pipeline import hardware
from pyblueprint_adapters.errors import InputError


@pytest.fixture
def gpus(monkeypatch):
    """Two CUDA cards and Apple's are visible. Those put into the returned set cannot compute."""
    unsupported = set()

    def try_operations(device):
        if device in unsupported:
            raise RuntimeError("no kernel image is available\nand much more")

    monkeypatch.setattr("torch.cuda.is_available", lambda: True)
    monkeypatch.setattr("torch.cuda.device_count", lambda: 2)
    monkeypatch.setattr("torch.backends.mps.is_available", lambda: True)
    monkeypatch.setattr(hardware, "try_operations", try_operations)
    return unsupported


def test_auto_takes_every_gpu_that_computes_and_then_the_cpu(gpus, caplog):
    assert hardware.find_devices("auto") == ["cuda:0", "cuda:1"]
    assert hardware.find_devices("cpu") == ["cpu"]
    gpus.add("cuda:0")
    assert hardware.find_devices("auto") == hardware.find_devices("cuda") == ["cuda:1"]
    gpus.add("cuda:1")
    assert hardware.find_devices("auto") == ["cpu"]
    assert "cuda:1 (no kernel image is available), so the fit uses the CPU" in caplog.text


@pytest.mark.parametrize("device", ["cuda", "mps"])
def test_a_gpu_that_was_asked_for_and_cannot_compute_is_an_error(gpus, device):
    gpus |= {"cuda:0", "cuda:1", "mps"}
    with pytest.raises(InputError, match=r"no kernel image.*--device cpu"):
        hardware.find_devices(device)


def test_the_trial_passes_where_torch_computes_and_fails_where_it_does_not():
    hardware.try_operations("cpu")
    with pytest.raises((AssertionError, RuntimeError)):
        hardware.try_operations("cuda:99")


@pytest.mark.parametrize(("platform", "workers", "threads"), [("win32", 61, 2), ("linux", 128, 1)])
def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch, platform, workers, threads):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", platform)
        shares = hardware.share_out(["cpu"], 128, 500)
    assert shares == (["cpu"] * workers, threads)
