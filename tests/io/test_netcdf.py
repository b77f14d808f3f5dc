"""NetCDF as different programs write it. The NetCDF library, xarray and GDAL say what is right."""

from contextlib import suppress
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr

import inpaint
from inpaint import InpaintWarning, InputError, Scene
from inpaint.io import AmbiguousError, encode, load_upload
from inpaint.io.formats.cf import cube as cubes
from inpaint.io.formats.cf import writer
from inpaint.io.options import ReadOptions
from inpaint.io.reading import open_raster
from inpaint.io.writing import check_target

KINDS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", "NETCDF4"]
SERIES = np.arange(3 * 6 * 8, dtype=np.int16).reshape(3, 6, 8)  # dates, north to south, west to east
AXES = {
    "time": ([0, 1, 3], {"units": "days since 2020-02-28"}),
    "lat": (np.arange(45.5, 40, -1), {"units": "degrees_north"}),
    "lon": (np.arange(10.5, 18), {"units": "degrees_east"}),
}


def write(path, values=SERIES, axes=AXES, kind="NETCDF4", others=(), storage=None, **attributes):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.title = "Zürich"
        for number, ((name, axis), side) in enumerate(zip(axes.items(), values.shape, strict=True)):
            file.createDimension(name, None if name == "time" and number == 0 else side)
            if axis:
                file.createVariable(name, "f8", (name,)).setncatts(axis[1])
                file[name][:] = axis[0]
        fill = attributes.pop("_FillValue", None)
        file.createVariable("sst", values.dtype, tuple(axes), fill_value=fill, **storage or {})[:] = values
        file["sst"].setncatts(attributes)
        for name, dimensions, content, described in others:
            file.createVariable(name, np.asarray(content).dtype, dimensions)[...] = content
            file[name].setncatts(described)
    return path


def contents(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        described = {name: (v.dimensions, v.dtype, repr(vars(v)), v.filters()) for name, v in file.variables.items()}
        return file.data_model, described, vars(file), {name: each[...] for name, each in file.variables.items()}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("uploaded", [False, True])
def test_only_the_gaps_change(tmp_path, kind, uploaded):
    stored = SERIES[:, ::-1].copy()
    stored[0, 0, :3] = stored[1, 0, :3] = -999, -888, 5000
    axes = AXES | {"lat": (AXES["lat"][0][::-1], AXES["lat"][1])}
    marks = {"_FillValue": -999, "missing_value": np.int16(-888), "valid_range": np.int16([0, 200])}
    land = [("mask", ("lat", "lon"), np.tri(6, 8, dtype="i1"), {})]
    path = write(tmp_path / "in.NC", stored, axes, kind, land, scale_factor=0.01, add_offset=273.0, **marks)
    scene = load_upload([(path.name, path.read_bytes())]) if uploaded else inpaint.load(path)
    with netCDF4.Dataset(path) as file:
        np.testing.assert_array_equal(scene.missing[..., 0], file["sst"][:].mask[:, ::-1])
    np.testing.assert_array_equal(scene.data[~scene.missing], SERIES[~scene.missing[..., 0]])
    np.testing.assert_array_equal(scene.ancillary["mask"].data[::-1, :, 0], np.tri(6, 8))
    assert scene.times.astype("M8[D]").astype(str).tolist() == ["2020-02-28", "2020-02-29", "2020-03-02"]
    assert (scene.metadata.transform, scene.metadata.gains) == ((1, 0, 10, 0, -1, 46), (0.01,))

    gaps = scene.missing & (np.arange(3) == 0)[:, None, None, None]
    filled = scene.with_data(np.where(gaps, np.int16(300), scene.data), gaps)
    download = encode(replace(filled, metadata=replace(filled.metadata, record={"solver": "é"})))
    (out := tmp_path / download.name).write_bytes(download.data)
    (*before, attributes, values), (*after, new_attributes, new_values) = contents(path), contents(out)
    values["sst"][0, 0, :3] = 200  # the highest that is valid
    assert (out.name, download.notes, after) == ("in_filled.NC", (), before)
    assert new_attributes.items() > attributes.items()
    np.testing.assert_equal(new_values, values)
    assert inpaint.load(out).metadata.record == {"solver": "é"}


@pytest.mark.parametrize("names", ["time lat lon", "T YDim XDim", "valid_time nj ni", "Time south_north west_east"])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_dimensions_in_any_order(tmp_path, names, order):
    axes = {names.split()[axis]: None for axis in order}
    scene = inpaint.load(write(tmp_path / "a.nc4", SERIES.transpose(order), axes))
    np.testing.assert_array_equal(scene.data[..., 0], SERIES)
    np.testing.assert_equal(contents(inpaint.save(tmp_path / "b.nc", scene)), contents(tmp_path / "a.nc4"))


@pytest.mark.parametrize(("depths", "shape"), [(1, (3, 6, 8, 1)), (2, (3, 6, 8, 2))])
def test_a_fourth_axis_is_bands(tmp_path, depths, shape):
    values = np.stack([SERIES + 1000 * depth for depth in range(depths)], 1)
    path = write(tmp_path / "a.nc", values, {"time": AXES["time"], "k": None, "lat": None, "lon": None})
    np.testing.assert_array_equal(inpaint.load(path).data, np.moveaxis(values, 1, 3).reshape(shape))
    layers = open_raster(path, ReadOptions()).read((slice(1, 3), slice(2, 5))).data
    np.testing.assert_array_equal(layers[..., 2 * depths - 1], values[1, -1, 1:3, 2:5])


def test_a_fifth_axis_is_refused(tmp_path):
    path = write(tmp_path / "a.nc", np.ones((2,) * 5), dict.fromkeys(["time", "member", "depth", "lat", "lon"]))
    with pytest.raises(InputError, match="time, member, depth, lat, lon"):
        inpaint.load(path)


@pytest.mark.parametrize(
    ("units", "calendar", "value", "date"),
    [
        ("Hours Since 1900-1-1 00:00:0.0", "gregorian", 36, "1900-01-02T12"),
        ("seconds since 1981-01-01T00:00:00Z", "", 3600, "1981-01-01T01"),
        ("hrs since 2000-01-01 00:00:00 +02:00", "", 2, "2000-01-01T00"),
        ("days since 1-1-1 00:00:0.0", "standard", 730121, "2000-01-01T00"),
        ("days since 2000/01/31", "", 1, "2000-02-01T00"),
        ("days since 20000131", "", 1, "2000-02-01T00"),
        ("nanoseconds since 1970-01-01", "proleptic_gregorian", 864e11, "1970-01-02T00"),
        ("months since 1960-01", "360", 13, "1961-02-01T00"),
        ("years since 2000", "", 3, "2003-01-01T00"),
        ("days since 2000-01-01", "NOLEAP", 59, "2000-03-01T00"),
        ("days since 2001-01-01", "360_day", 59, "2001-03-01T19"),
        ("day as %Y%m%d.%f", "", 20200229.5, "2020-02-29T12"),
    ],
)
def test_units_of_time(tmp_path, units, calendar, value, date):
    axes = AXES | {"time": ([value], {"units": units, "calendar": calendar})}
    assert str(inpaint.load(write(tmp_path / "a.nc", SERIES[:1], axes)).times.astype("M8[h]")[0]) == date


def test_times_that_are_no_dates_stay_numbers(tmp_path):
    scene = inpaint.load(write(tmp_path / "a.nc", axes=AXES | {"time": ([2, 4, 8], {"units": "tides"})}))
    assert scene.times.tolist() == [2, 4, 8]
    assert "'tides'" in scene.notes[-1]


@pytest.mark.parametrize(
    ("values", "attributes", "missing"),
    [
        (np.float32([1, 1e20, 2, np.inf]), {"missing_value": 1e20}, [1, 3]),
        (np.float32([1, -9, -8, 0]), {"missing_value": np.float32([-9, -8])}, [1, 2]),
        (np.float32([1, -9, 3, 0]), {"missing_value": "-9.f"}, [1]),
        (np.float32([1, 9.96921e36, -1, 0]), {"valid_min": np.float32(0)}, [1, 2]),
        (np.int8([1, -1, -100, -3]), {"_Unsigned": "true", "_FillValue": -1, "valid_range": np.int8([0, -6])}, [1, 3]),
        (np.int8([1, -127, 100, 101]), {"valid_max": np.int8(100)}, [3]),
        (np.int16([0, 500, 501, -1]), {"scale_factor": 0.1, "add_offset": 200.0, "valid_range": [200.0, 250]}, [2, 3]),
    ],
)
@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.filterwarnings("ignore:.*cannot be safely cast")
def test_ways_to_mark_a_gap(tmp_path, values, attributes, missing, kind):
    path = write(tmp_path / "a.nc", np.stack([values] * 2), {"y": None, "x": None}, kind, **attributes)
    scene = inpaint.load(path)
    assert np.flatnonzero(scene.missing[0]).tolist() == missing
    np.testing.assert_equal(contents(inpaint.save(tmp_path / "b.nc", scene)), contents(path))


def test_coordinates_bounds_and_flags_are_no_rivals(tmp_path):
    plane = np.ones((6, 8), "f4")
    others = [(name, ("lat", "lon"), plane, {}) for name in ("area", "nav_lon", "error", "l2p_flags")]
    pointers = {"cell_measures": "area: area", "ancillary_variables": "error"}
    assert inpaint.load(write(tmp_path / "a.nc", others=others, **pointers)).metadata.variable == "sst"
    with pytest.raises(AmbiguousError) as caught:
        inpaint.load(write(tmp_path / "a.nc", others=others))
    assert set(caught.value.choices) == {"sst", "area", "error"}
    assert inpaint.load(tmp_path / "a.nc", variable="l2p_flags").data.shape == (6, 8, 1)


def test_a_grid_mapping_by_its_parameters_agrees_with_gdal(tmp_path):
    mapping = {"grid_mapping_name": "lambert_azimuthal_equal_area", "false_easting": 4321e3, "false_northing": 3210e3}
    mapping |= {"longitude_of_projection_origin": 10.0, "latitude_of_projection_origin": 52.0}
    axes = {
        name: (3e6 + 100 * np.arange(side), {"units": "m", "standard_name": f"projection_{name}_coordinate"})
        for name, side in (("y", 6), ("x", 8))
    }
    path = write(tmp_path / "a.nc", SERIES[0], axes, others=[("laea", (), 0, mapping)], grid_mapping="laea")
    scene = inpaint.load(path)
    with rasterio.open(path) as file:
        assert rasterio.CRS.from_wkt(scene.metadata.crs).to_dict() == file.crs.to_dict()
        assert scene.metadata.transform == tuple(file.transform)[:6]
        np.testing.assert_array_equal(scene.data[..., 0], file.read(1))


@pytest.mark.parametrize("crs", [32611, 4326])
def test_any_cube_becomes_a_netcdf_file_that_gdal_reads(tmp_path, cube, crs):
    scene = Scene.from_array(cube, wavelengths=range(400, 405))
    described = {"crs": rasterio.CRS.from_epsg(crs).to_wkt(), "transform": (2, 0, 10, 0, -2, 50), "nodata": -1}
    described |= {"band_names": tuple("abcdé"), "bad_bands": (1,), "fwhm": (5,) * 5, "gains": (0.5,) * 5}
    path = inpaint.save(tmp_path / "a.nc", replace(scene, metadata=replace(scene.metadata, **described)))
    with rasterio.open(path) as file:
        assert (file.crs.to_epsg(), tuple(file.transform)[:6], file.nodata) == (crs, (2, 0, 10, 0, -2, 50), -1)
        np.testing.assert_array_equal(file.read().transpose(1, 2, 0), cube)
    again = inpaint.load(path)
    assert {name: getattr(again.metadata, name) for name in described} == described
    assert again.wavelengths.tolist() == list(range(400, 405))


def test_a_series_as_a_tiff_names_its_dates_and_its_losses(tmp_path):
    scene = inpaint.load(write(tmp_path / "a.nc", others=[("mask", ("lat", "lon"), SERIES[0], {})], units="K"))
    with pytest.warns(InpaintWarning, match="time axis or other variables|as bands"):
        inpaint.save(tmp_path / "a.tif", scene)
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.descriptions == ("2020-02-28", "2020-02-29", "2020-03-02")
        np.testing.assert_array_equal(file.read(), SERIES)


def test_a_file_that_changed_since_is_not_written_back(tmp_path):
    scene = inpaint.load(write(tmp_path / "a.nc", others=[("mask", ("lat", "lon"), SERIES[0], {})]))
    write(tmp_path / "a.nc", SERIES[:, :2], dict.fromkeys(AXES))
    with pytest.warns(InpaintWarning, match="other variables"):
        again = inpaint.load(inpaint.save(tmp_path / "b.nc", scene))
    np.testing.assert_equal((again.data, again.times), (scene.data, scene.times))


@pytest.mark.parametrize("compression", ["zlib", "zstd"])
def test_a_series_compressed_by_date_is_decoded_once_and_written_by_blocks(tmp_path, monkeypatch, compression):
    monkeypatch.setattr(cubes, "_BLOCK_BYTES", 100)
    monkeypatch.setattr(writer, "_LARGEST_IN_MEMORY", 0)
    monkeypatch.setattr("inpaint.io.raster._STRIP_BYTES", 50)
    path = write(tmp_path / "a.nc", storage={"compression": compression, "chunksizes": (1, 6, 8)})
    raster, decoded = open_raster(path, ReadOptions()), cubes._unpacked.cache_info().misses
    doubled = replace(raster, pixels=lambda window: (2 * raster.pixels(window)[0], None))
    check_target(tmp_path / "b.nc", raster).write(doubled)
    assert cubes._unpacked.cache_info().misses == decoded + 1
    np.testing.assert_array_equal(contents(tmp_path / "b.nc")[-1]["sst"], 2 * SERIES)


@pytest.mark.parametrize("kind", KINDS[:3])
def test_a_damaged_classic_file_is_refused(tmp_path, kind):
    path, rng = write(tmp_path / "a.nc", kind=kind), np.random.default_rng(0)
    content = np.frombuffer(path.read_bytes(), np.uint8)
    path.write_bytes(content[:-4].tobytes())
    with pytest.raises(InputError, match="cut short"):
        inpaint.load(path)
    for _ in range(60):
        damaged = content.copy()
        damaged[rng.integers(4, 400, size=2)] = rng.choice([0, 1, 127, 255], 2)
        path.write_bytes(damaged.tobytes())
        with suppress(InputError):
            assert inpaint.load(path).data.ndim in (3, 4)


@pytest.mark.parametrize("decoded", [True, False])
def test_xarray_there_and_back(tmp_path, decoded):
    stored = np.where(SERIES == 9, np.int16(-1), SERIES).transpose(2, 1, 0)
    axes = {"lon": AXES["lon"], "lat": (AXES["lat"][0][::-1], {}), "time": AXES["time"]}
    packed = {"_FillValue": -1, "scale_factor": 0.5, "add_offset": 900.0, "valid_range": np.int16([0, 143])}
    path = write(tmp_path / "a.nc", stored, axes, **packed)
    loaded = inpaint.load(path)
    dataset = xr.load_dataset(path, decode_cf=decoded)
    for source in (dataset, dataset.sst):
        scene = Scene.from_xarray(source)
        np.testing.assert_equal((scene.missing, scene.times), (loaded.missing, loaded.times))
        xr.testing.assert_identical(scene.to_xarray(), dataset.sst)
    xr.testing.assert_identical(loaded.to_xarray(), xr.load_dataset(path).sst)


def test_any_scene_goes_to_xarray(cube):
    scene = Scene.from_array(cube, missing=cube == cube[0, 0, 0], wavelengths=range(400, 405))
    array = scene.to_xarray()
    assert (array.dims, array.wavelength[1], int(array.isnull().sum())) == (
        ("band", "y", "x"),
        401,
        scene.missing.sum(),
    )
    np.testing.assert_array_equal(Scene.from_xarray(array).missing, scene.missing)


def test_an_array_with_times_is_saved_as_a_series(tmp_path):
    dates = ["2020-01-01", "2020-01-02T06:30", "2021-01-01"]
    path = inpaint.save(tmp_path / "a.nc", Scene.from_array(SERIES, times=dates).with_data(-SERIES))
    array = xr.load_dataarray(path)
    np.testing.assert_equal((array.values, array.time.values), (-SERIES, np.array(dates, "M8[ns]")))
