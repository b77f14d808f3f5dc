import numpy as np
import pytest

LAYOUTS = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
ENVI_TYPES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}


@pytest.fixture
def cube():
    return np.random.default_rng(0).integers(1, 5000, (9, 7, 5)).astype(np.int16)


@pytest.fixture
def photo():
    return np.random.default_rng(0).integers(0, 256, (12, 20, 3), np.uint8)


@pytest.fixture
def write_envi(tmp_path):
    """Write an ENVI pair by hand, and return the data file's path. A field set to None is left out."""

    def write(data, name="scene.img", interleave="bsq", order=0, offset=0, **fields):
        height, width, bands = data.shape
        standard = {"samples": width, "lines": height, "bands": bands, "header_offset": offset}
        standard |= {"data_type": ENVI_TYPES[data.dtype.str[1:]], "interleave": interleave, "byte_order": order}
        lines = [f"{key.replace('_', ' ')} = {v}" for key, v in (standard | fields).items() if v is not None]
        path = tmp_path / name
        path.with_suffix(".hdr").write_text("\n".join(["ENVI", *lines, ""]), encoding="utf-8")
        values = data.transpose(LAYOUTS[interleave]).astype(data.dtype.newbyteorder("<>"[order]))
        path.write_bytes(bytes(offset) + values.tobytes())
        return path

    return write
