"""Plain HDF5, the products that come in it, and its ways of pointing at other files."""

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio

import inpaint
from inpaint import InputError
from inpaint.io import AmbiguousError, load_upload


def test_a_bare_dataset_is_not_transposed(tmp_path, cube):
    with h5py.File(tmp_path / "a.HDF5", "w", userblock_size=512) as file:
        file.create_dataset("group/plane", data=cube[..., 0].astype(">i2")).attrs["_FillValue"] = cube[0, 0, 0]
    with h5py.File(tmp_path / "a.HDF5"):  # as in a notebook that has it open
        scene = inpaint.load(tmp_path / "a.HDF5", variable="plane")
    np.testing.assert_array_equal(scene.data, cube[..., :1], strict=True)
    np.testing.assert_array_equal(scene.missing, cube[..., :1] == cube[0, 0, 0])


def test_unnamed_axes_are_told_by_the_wavelengths_or_asked_for(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["cube"] = np.ones((5, 32, 32))
    with pytest.raises(AmbiguousError, match="band_axis"):
        inpaint.load(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["wavelengths"] = np.arange(400, 405)
    assert inpaint.load(tmp_path / "a.h5").data.shape == (32, 32, 5)


def test_neon(tmp_path, cube):
    cube[2, 3] = -9999
    with h5py.File(tmp_path / "neon.h5", "w") as file:
        site = file.create_group("SJER/Reflectance")
        site.create_dataset("Reflectance_Data", data=cube).attrs.update(Data_Ignore_Value=-9999.0, Scale_Factor=1e4)
        site["Metadata/Spectral_Data/Wavelength"] = np.arange(400.0, 405)
        site["Metadata/Ancillary_Imagery/Slope"] = cube[..., 0]
        site["Metadata/Coordinate_System/EPSG Code"] = "32611"
        site["Metadata/Coordinate_System/Map_Info"] = "UTM, 1.0, 1.0, 257000.0, 4112000.0, 1.0, 1.0, 11, North, WGS-84"
    scene = inpaint.load(tmp_path / "neon.h5")
    assert (scene.missing.sum(), scene.wavelengths[-1], scene.metadata.gains[0]) == (5, 404, 1e-4)
    assert rasterio.CRS.from_wkt(scene.metadata.crs).to_epsg() == 32611
    assert scene.metadata.transform == (1, 0, 257000, 0, -1, 4112000)
    inpaint.save(tmp_path / "out.h5", scene.with_data(np.abs(cube), scene.missing))
    with h5py.File(tmp_path / "out.h5") as file:
        np.testing.assert_array_equal(file["SJER/Reflectance/Reflectance_Data"], np.abs(cube))
        np.testing.assert_array_equal(file["SJER/Reflectance/Metadata/Ancillary_Imagery/Slope"], cube[..., 0])


def test_emit(tmp_path, cube):
    with netCDF4.Dataset(tmp_path / "emit.nc", "w") as file:
        file.geotransform = [0, 1, 0, 0, 0, -1]  # of the orthorectified grid, which the cube is not on
        axes = [
            file.createDimension(*axis) for axis in zip(("downtrack", "crosstrack", "bands"), cube.shape, strict=True)
        ]
        file.createVariable("reflectance", "f4", axes, fill_value=-9999)[:] = cube
        for name, values in {"wavelengths": range(400, 405), "fwhm": 8, "good_wavelengths": [1, 1, 0, 1, 1]}.items():
            file.createVariable(f"sensor_band_parameters/{name}", "f4", axes[2:])[:] = values
        for name, values in zip(("lat", "lon", "elev"), [*np.mgrid[30:39, 50:57], 0], strict=True):
            file.createVariable(f"location/{name}", "f8", axes[:2])[:] = values
    scene = inpaint.load(tmp_path / "emit.nc")
    np.testing.assert_array_equal(scene.data, cube)
    assert (scene.wavelengths[0], scene.metadata.bad_bands, scene.metadata.transform) == (400, (2,), None)
    assert scene.metadata.control_points[-1] == (8.5, 6.5, 56, 38, 0)


def test_prisma(tmp_path, cube):
    cube, fields = cube.astype(np.uint16), "HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields"
    cube[0] = 0
    unsent = np.full((9, 7, 1), 7, np.uint16)
    with h5py.File(tmp_path / "PRS.he5", "w") as file:
        file[f"{fields}/VNIR_Cube"] = np.dstack([unsent, cube[..., 2::-1]]).transpose(0, 2, 1)
        file[f"{fields}/SWIR_Cube"] = cube[..., :2:-1].transpose(0, 2, 1)
        file.attrs.update(List_Cw_Vnir=[0, 900, 600, 400], List_Cw_Swir=[2400, 1000], Epsg_Code=32632)
        file.attrs.update(Product_ULcorner_easting=500015, Product_ULcorner_northing=4999985)
    scene = inpaint.load(tmp_path / "PRS.he5")
    np.testing.assert_array_equal(scene.data, cube)
    assert scene.wavelengths.tolist() == [400, 600, 900, 1000, 2400]
    assert (scene.metadata.transform, (scene.alpha == 0).sum()) == ((30, 0, 5e5, 0, -30, 5e6), 7)
    out = inpaint.save(tmp_path / "out.he5", scene.with_data(2 * cube, scene.missing))
    np.testing.assert_array_equal(inpaint.load(out).data, 2 * cube)
    with h5py.File(out) as file:
        assert (file[f"{fields}/VNIR_Cube"][:, 0] == 7).all()


@pytest.mark.parametrize("way", ["link", "link behind a soft link", "virtual", "storage"])
@pytest.mark.parametrize("name", ["a.nc", "a.h5"])
def test_an_upload_reaches_only_its_own_bytes(tmp_path, cube, way, name):
    with h5py.File(tmp_path / "private.h5", "w") as file:
        file["cube"] = cube
    cube.tofile(tmp_path / "private.raw")
    with h5py.File(tmp_path / name, "w") as file:
        if way == "virtual":
            layout = h5py.VirtualLayout(cube.shape, cube.dtype)
            layout[:] = h5py.VirtualSource(tmp_path / "private.h5", "cube", cube.shape)
            file.create_virtual_dataset("cube", layout)
        elif way == "storage":
            file.create_dataset("cube", cube.shape, cube.dtype, external=[(tmp_path / "private.raw", 0, cube.nbytes)])
        else:
            file["outer"] = h5py.ExternalLink(tmp_path / "private.h5", "/")
            file["cube"] = file.get("outer", getlink=True) if way == "link" else h5py.SoftLink("/outer/cube")
    for variable in (None, "cube", "outer/cube"):
        with pytest.raises(InputError, match="other files"):
            load_upload([(name, (tmp_path / name).read_bytes())], variable=variable)


@pytest.mark.parametrize(("shape", "cause"), [((2**15, 2**15), "too large"), ((2, 2, 10**5), "bands")])
def test_sizes_are_refused_from_the_header(tmp_path, shape, cause):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("cube", shape, "f8", chunks=True)
    with pytest.raises(InputError, match=cause):
        load_upload([("a.h5", (tmp_path / "a.h5").read_bytes())])


def test_lists_of_places_and_times_name_the_axes_by_their_lengths(tmp_path, cube):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["sst"], file["Lon"], file["Lat"], file["time"] = cube, range(9), range(7), range(5)
        file["time"].attrs["units"] = "days since 2020-01-01"
    scene = inpaint.load(tmp_path / "a.h5")
    np.testing.assert_array_equal(scene.data[..., 0], cube.T[:, ::-1])
    assert scene.times[1] == np.datetime64("2020-01-02")
