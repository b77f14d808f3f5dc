import struct
import zlib

import numpy as np
import pillow_heif
import pytest
import rasterio
from PIL import ExifTags, Image, ImageCms, ImageOps

import inpaint
from inpaint import InpaintWarning
from inpaint.io import load_mask

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
WITH_METADATA = [".png", ".jpg", ".webp", ".tif"]


def exif_with(orientation):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation], exif[ExifTags.Base.Make] = orientation, "Phone"
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] = "2020:01:02 03:04:05"
    return exif.tobytes()


def handmade_png(width, height, depth, kind, rows, **extra):
    chunks = {"IHDR": struct.pack(">IIBBBBB", width, height, depth, kind, 0, 0, 0), **extra}
    chunks |= {"IDAT": zlib.compress(b"".join(b"\0" + row for row in rows)), "IEND": b""}
    bodies = [name.encode() + content for name, content in chunks.items()]
    framed = [struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body)) for body in bodies]
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".img"])
@pytest.mark.parametrize(("kind", "bands"), [(0, 1), (2, 3)])
def test_a_16_bit_image_comes_back_with_its_low_bits(tmp_path, kind, bands, suffix):
    data = np.random.default_rng(0).integers(0, 2**16, (6, 5, bands), np.uint16)
    (tmp_path / "in.png").write_bytes(handmade_png(5, 6, 16, kind, [row.astype(">u2").tobytes() for row in data]))
    scene = inpaint.load(tmp_path / "in.png")
    np.testing.assert_array_equal(scene.data, data, strict=True)
    with rasterio.open(inpaint.save(tmp_path / f"out{suffix}", scene)) as saved:
        np.testing.assert_array_equal(saved.read().transpose(1, 2, 0), data, strict=True)


def test_shallow_grey_is_scaled_and_its_transparent_level_is_missing(tmp_path):
    (tmp_path / "in.png").write_bytes(handmade_png(4, 1, 4, 0, [b"\x0f\x53"], tRNS=b"\0\5"))
    scene = inpaint.load(tmp_path / "in.png")
    assert scene.data.ravel().tolist() == [0, 255, 85, 51]
    assert scene.missing.ravel().tolist() == [False, False, True, False]


@pytest.mark.parametrize("suffix", [".png", ".gif", ".bmp", ".tif"])
def test_a_palette_is_expanded(tmp_path, photo, suffix):
    image = Image.fromarray(photo).quantize(16)
    image.save(tmp_path / f"in{suffix}")
    np.testing.assert_array_equal(inpaint.load(tmp_path / f"in{suffix}").data, image.convert("RGB"))


@pytest.mark.parametrize("suffix", WITH_METADATA)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_once(tmp_path, photo, suffix, orientation):
    path = tmp_path / f"in{suffix}"
    Image.fromarray(photo).save(path, exif=exif_with(orientation))
    scene = inpaint.load(path)
    with path.open("rb") as file:
        np.testing.assert_array_equal(scene.data, ImageOps.exif_transpose(Image.open(file)))
    with Image.open(inpaint.save(tmp_path / "out.png", scene)) as saved:
        np.testing.assert_array_equal(ImageOps.exif_transpose(saved), scene.data)


def test_a_mask_painted_on_a_rotated_phone_photo_lands_where_it_was_painted(tmp_path):
    sensor = np.zeros((16, 32, 3), np.uint8)
    sensor[:8, :8] = 255  # a blemish, which a viewer shows at the top right
    Image.fromarray(sensor).save(tmp_path / "phone.jpg", exif=exif_with(6), quality=100)
    painted = np.zeros((32, 16), np.uint8)
    painted[:8, 8:] = 255
    Image.fromarray(painted).save(tmp_path / "mask.png")
    scene = inpaint.load(tmp_path / "phone.jpg")
    np.testing.assert_array_equal(load_mask(tmp_path / "mask.png", scene.data.shape), scene.data > 128)


@pytest.mark.filterwarnings("ignore:JPEG is lossy")
@pytest.mark.parametrize("source", WITH_METADATA)
@pytest.mark.parametrize("target", WITH_METADATA)
def test_the_colour_profile_and_exif_survive(tmp_path, photo, source, target):
    Image.fromarray(photo).save(tmp_path / f"in{source}", icc_profile=PROFILE, exif=exif_with(6))
    with Image.open(inpaint.save(tmp_path / f"out{target}", inpaint.load(tmp_path / f"in{source}"))) as saved:
        assert saved.info["icc_profile"] == PROFILE
        assert saved.getexif()[ExifTags.Base.Make] == "Phone"
        assert saved.getexif().get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] == "2020:01:02 03:04:05"


@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp"])
def test_filled_pixels_turn_opaque_and_other_alpha_is_kept(tmp_path, photo, suffix):
    alpha = np.full(photo.shape[:2], 200, np.uint8)
    alpha[2:4, 3:6] = 0
    Image.fromarray(np.dstack([photo, alpha])).save(tmp_path / f"in{suffix}", lossless=True, exact=True)
    scene = inpaint.load(tmp_path / f"in{suffix}")
    np.testing.assert_array_equal(scene.missing.all(axis=2), alpha == 0)
    filled = np.where(scene.missing, 7, scene.data)
    with Image.open(inpaint.save(tmp_path / f"out{suffix}", scene.with_data(filled))) as saved:
        np.testing.assert_array_equal(saved, np.dstack([filled, np.where(alpha, alpha, 255)]))


@pytest.mark.parametrize("suffix", [".tif", ".img"])
def test_transparency_survives_in_formats_for_maps(tmp_path, photo, suffix):
    Image.fromarray(np.dstack([photo, photo[..., 0] // 64 * 85])).save(tmp_path / "in.png")
    scene = inpaint.load(tmp_path / "in.png")
    path = inpaint.save(tmp_path / f"out{suffix}", scene)
    np.testing.assert_array_equal(inpaint.load(path).alpha, scene.alpha)
    np.testing.assert_array_equal(inpaint.load(path).missing, scene.missing)
    with rasterio.open(path) as saved:
        np.testing.assert_array_equal(saved.read_masks(1) == 0, scene.missing[..., 0])
    assert not inpaint.load(inpaint.save(path, inpaint.Scene.from_array(photo))).missing.any()  # no stale sidecar


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_cmyk_stays_cmyk(tmp_path, photo, suffix):
    Image.fromarray(photo).convert("CMYK").save(tmp_path / f"in{suffix}", icc_profile=PROFILE)
    scene = inpaint.load(tmp_path / f"in{suffix}")
    with Image.open(tmp_path / f"in{suffix}") as source, Image.open(inpaint.save(tmp_path / "o.tif", scene)) as saved:
        assert (saved.mode, saved.info["icc_profile"]) == ("CMYK", PROFILE)
        np.testing.assert_array_equal(saved, source)


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".tif"])
def test_one_bit_is_scaled_to_eight(tmp_path, photo, suffix):
    Image.fromarray(photo[..., 0] > 128).save(tmp_path / f"in{suffix}")
    np.testing.assert_array_equal(inpaint.load(tmp_path / f"in{suffix}").data, 255 * (photo[..., :1] > 128))


def test_an_animation_gives_its_first_frame_and_says_so(tmp_path, photo):
    first, second = Image.fromarray(photo[..., 0]), Image.fromarray(photo[..., 1])
    first.save(tmp_path / "in.gif", save_all=True, append_images=[second])
    scene = inpaint.load(tmp_path / "in.gif")
    np.testing.assert_array_equal(scene.data[..., 0], first)
    assert "first frame" in scene.notes[0]


@pytest.mark.parametrize(("mode", "scale"), [("RGB", np.uint8(1)), ("RGB;16", np.uint16(257))])
def test_heic_comes_upright_and_at_full_depth(tmp_path, mode, scale):
    data = (np.indices((16, 25, 3)).T @ [8, 4, 10]).T.astype(np.uint8) * scale
    picture = pillow_heif.from_bytes(mode, (25, 16), data.tobytes())
    picture.save(tmp_path / "in.heic", quality=-1, chroma=444, exif=exif_with(6), icc_profile=PROFILE)
    scene = inpaint.load(tmp_path / "in.heic")
    assert (scene.data.dtype, scene.metadata.icc_profile) == (data.dtype, PROFILE)
    with Image.open(inpaint.save(tmp_path / "out.png", scene)) as saved:
        np.testing.assert_allclose(ImageOps.exif_transpose(saved), np.rot90(data / scale, -1), atol=3)


def test_jpeg_is_written_with_a_warning(tmp_path, photo):
    with pytest.warns(InpaintWarning, match="lossy"):
        inpaint.save(tmp_path / "out.jpg", inpaint.Scene.from_array(photo))


def test_a_picture_under_another_pictures_suffix_is_read_with_a_note(tmp_path, photo):
    Image.fromarray(photo).save(tmp_path / "in.jpg", "PNG")
    scene = inpaint.load(tmp_path / "in.jpg")
    np.testing.assert_array_equal(scene.data, photo)
    assert "holds PNG" in scene.notes[0]


def test_a_header_that_promises_too_much_is_refused_before_decoding(tmp_path):
    (tmp_path / "bomb.png").write_bytes(handmade_png(100_000, 100_000, 8, 2, []))
    with pytest.raises(inpaint.InputError, match=r"too large.*limit is 4 GiB"):
        inpaint.load(tmp_path / "bomb.png")
