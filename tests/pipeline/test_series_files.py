"""A series that comes as one file a date, and goes back as such."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio

import inpaint
from inpaint import InputError, fill_file
from inpaint.cli import main
from inpaint.io import load_upload
from inpaint.io.dates import dates_in, parse_dates
from inpaint.io.writing import Target

pytestmark = pytest.mark.filterwarnings("ignore::inpaint.InpaintWarning")
DAYS = ("2024-03-01", "2024-03-11", "2024-04-20")
QUICK = {"quality": "fast"}


@pytest.fixture
def truth():
    """Rough ground, which only the other dates can show. It brightens with time."""
    ground = np.random.default_rng(0).uniform(1000, 3000, (40, 48, 2))
    return np.array([ground * gain for gain in (1, 1.1, 1.5)]).round().astype(np.uint16)


@pytest.fixture
def clouds():
    clouds = np.zeros((3, 40, 48), bool)
    for date in range(3):
        clouds[date, 12:24, 3 + 14 * date : 13 + 15 * date] = True
    return clouds


@pytest.fixture
def files(geotiff, truth, clouds):
    return [geotiff(f"s_{day}.tif", truth[date] * ~clouds[date, ..., None], 0) for date, day in enumerate(DAYS)]


def assert_filled(paths, truth, clouds):
    for path, clean, cloud in zip(paths, truth, clouds, strict=True):
        data = inpaint.load(path).data
        assert (data[~cloud] == clean[~cloud]).all()
        assert np.abs(data[cloud].astype(float) - clean[cloud]).mean() < 60  # The ground's own spread is 500 or more.


def test_the_command_takes_dates_in_any_order_and_reports_each(files, truth, clouds, capsys):
    before = [Path(name).read_bytes() for name in files]
    line = ["fill", "--series", *files[::-1], "-o", "filled", "--quality", "fast", "--keep-mask", "--json"]
    assert main(line) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["shape"], report["inputs"]) == ([3, 40, 48, 2], files[::-1])
    assert [file["times"] for file in report["files"]] == [[day] for day in DAYS]
    assert_filled([file["output"] for file in report["files"]], truth, clouds)
    for file, cloud in zip(report["files"], clouds, strict=True):
        assert file["filled"] == 2 * cloud.sum() == int(inpaint.load(file["output"]).metadata.record["filled_values"])
        assert (inpaint.load(file["mask"]).data[..., 0] == 255 * cloud).all()
    assert [Path(name).read_bytes() for name in files] == before
    assert main(line) == 1
    assert "exists already; move it" in capsys.readouterr().err
    assert main([*report["command"].split()[1:], "--overwrite", "--solver", "biharmonic"]) == 0


def test_each_date_keeps_its_format_type_scale_and_tags(geotiff, truth, clouds):
    cloudy = clouds[..., None]
    stored = [truth[0], truth[1].astype(np.int16) + 1000, truth[2].astype(np.float32) / 10_000]
    names = [geotiff(f"{n}.tif", np.where(cloudy[n], mark, stored[n]), mark) for n, mark in enumerate((0, -9, np.nan))]
    for date, name in enumerate(names):
        with rasterio.open(name, "r+") as file:
            file.update_tags(ACQUISITION_DATE=DAYS[date], ORBIT=date)
            if date < 2:
                file.scales, file.offsets = (1e-4,) * 2, (-0.1 * date,) * 2
    names[1] = inpaint.save("1.img", inpaint.load(names[1]))
    outcome = fill_file(names, dates=DAYS, **QUICK)
    assert [file.path.name for file in outcome.files] == ["0_filled.tif", "1_filled.img", "2_filled.tif"]
    assert any("were allowed for" in note for note in outcome.notes)
    units = inpaint.load("0_filled.tif").metadata.record["estimated_rmse_units"]
    assert units == f"stored values; {outcome.result.estimated_rmse * 1e-4:.4g} once scaled"
    for name, file, clean, cloud in zip(names, outcome.files, stored, clouds, strict=True):
        before, after = inpaint.load(name), inpaint.load(file.path)
        assert after.data.dtype == clean.dtype
        assert (after.data[~cloud] == clean[~cloud]).all()
        assert np.abs(after.data[cloud] / clean[cloud] - 1).mean() < 0.03
        for field in ("nodata", "gains", "offsets", "tags", "transform"):
            assert repr(getattr(after.metadata, field)) == repr(getattr(before.metadata, field))


@pytest.mark.parametrize("way", ["own band", "folder of masks", "one folder", "upload"])
def test_products_with_a_quality_band_for_each_date(geotiff, truth, clouds, way):
    for date, day in enumerate(DAYS):
        product = f"LC08_L2SP_090084_{day.replace('-', '')}_20240501_02_T1"
        folder = Path("all" if way in ("one folder", "upload") else product)
        for home in (folder, Path("qa")):
            home.mkdir(exist_ok=True)
            geotiff(home / f"{product}_QA_PIXEL.TIF", np.where(clouds[date], 22280, 21824).astype(np.uint16))
        for band in range(2):
            geotiff(folder / f"{product}_SR_B{band + 3}.TIF", np.where(clouds[date], 9000, truth[date, ..., band]), 0)
    if way == "upload":
        scene = load_upload([(path.name, path.read_bytes()) for path in Path("all").iterdir()], series=None)
        assert (scene.metadata.band_names, list(scene.ancillary)) == (("B3", "B4"), ["QA_PIXEL"])
        filled = fill_file(scene, mask_variable="QA_PIXEL", **QUICK).scene.data
        assert np.abs(filled.astype(float) - truth)[clouds].mean() < 60
        return
    mask = {"mask": "qa"} if way == "folder of masks" else {"mask_variable": "QA_PIXEL"}
    outcome = fill_file(
        "all" if way == "one folder" else list(Path().glob("LC08*")), "out", series=True, **mask, **QUICK
    )
    assert sum("was read as Landsat" in note for note in outcome.notes) == 1
    assert_filled(sorted(Path("out").iterdir()), truth, clouds)


def test_dates_that_only_their_folders_tell_apart(files, truth, clouds):
    for name, day in zip(files, DAYS, strict=True):
        Path(day).mkdir()
        Path(name).rename(Path(day, "red.tif"))
    fill_file([Path(day, "red.tif") for day in DAYS], "out/", **QUICK)
    assert_filled([f"out/{day}_red_filled.tif" for day in DAYS], truth, clouds)


def test_a_series_can_go_into_one_file(files, truth, clouds):
    fill_file(files, "all.nc", tile=32, **QUICK)
    scene = inpaint.load("all.nc")
    assert (scene.times == np.array(DAYS, "datetime64")).all()
    assert np.abs(scene.data.astype(float) - truth)[clouds].mean() < 60


def test_a_cluster_writes_the_same_files(files):
    from distributed import LocalCluster

    alone = fill_file(files, "alone/", tile=32, **QUICK)
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        shared = fill_file(files, "shared/", tile=32, scheduler=cluster.scheduler_address, **QUICK)
    assert [file.path.read_bytes() for file in shared.files] == [file.path.read_bytes() for file in alone.files]


def test_a_run_that_is_cut_off_while_writing_leaves_no_file_and_resumes(files, truth, clouds, monkeypatch):
    drafted = Target.drafted

    def fail_on_the_last(target, *arguments):
        if DAYS[-1] in target.path.name:
            raise KeyboardInterrupt
        return drafted(target, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Target, "drafted", fail_on_the_last)
        with pytest.raises(KeyboardInterrupt):
            fill_file(files, "out/", tile=32, **QUICK)
    assert not list(Path("out").glob("*.tif"))
    outcome = fill_file(files[::-1], "out/", tile=32, **QUICK)
    assert outcome.resumed_tiles == outcome.tiles > 1
    assert_filled(sorted(Path("out").iterdir()), truth, clouds)


@pytest.mark.parametrize(
    ("name", "change", "settings", "message"),
    [
        (
            "x_20240501.tif",
            {"rows": 39},
            {},
            "same size, but s_2024-03-01.tif has 40×48 pixels and x_20240501.tif has 39×48",
        ),
        ("x_20240501.tif", {"west": 5e5 + 15}, {}, "same map position.* 500000, .* 500015,"),
        ("x_20240501.tif", {"step": 20}, {}, "steps of 30, -30 .* steps of 20, -20"),
        ("x_20240501.tif", {"crs": "EPSG:32634"}, {}, "EPSG:32633 and x_20240501.tif has EPSG:32634"),
        ("x_20240501.tif", {"bands": 1}, {}, "same number of bands"),
        ("x_03-04-2024.tif", {}, {}, "x_03-04-2024.tif has no date.* with dates"),
        ("x_20240601_20240501.tif", {}, {}, "several dates"),
        ("x_20240311.tif", {}, {}, "s_2024-03-11.tif and x_20240311.tif are both of 2024-03-11"),
        ("x.tif", {}, {"dates": "1,2,3"}, "hold 4 dates, but dates lists 3"),
        ("x.tif", {}, {"dates": "1,2,3,May"}, "'May' is not"),
        ("x_20240501.tif", {}, {"mask": "."}, "no mask for s_2024-03-01.tif"),
    ],
)
def test_what_is_no_series_is_refused_with_its_cause(files, geotiff, truth, name, change, settings, message):
    place = {key: change[key] for key in change.keys() & {"west", "step"}}
    geotiff(name, truth[0, : change.get("rows"), :, : change.get("bands")], **place)
    with rasterio.open(name, "r+") as file:
        file.crs = change.get("crs", file.crs)
    with pytest.raises(InputError, match=message):
        fill_file([*files, name], "out/", **settings)
    assert not list(Path().glob("out/*"))


def test_an_upload_is_a_series_only_if_asked_or_dated(files, geotiff, truth, clouds):
    dated = [(name, Path(name).read_bytes()) for name in files[::-1]]
    scene = load_upload(dated, series=None)
    assert (scene.missing == clouds[..., None]).all()
    assert (scene.times == np.array(DAYS, "datetime64")).all()
    greys = [(name, Path(geotiff(name, truth[0, ..., 0])).read_bytes()) for name in ("a.tif", "b.tif")]
    assert load_upload(greys, series=None).data.shape == (40, 48, 2)
    assert load_upload(greys, series=True, dates="2019,2021").times.tolist() == [2019, 2021]


def test_dates_in_names_and_lists():
    assert dates_in("ndvi_2020-03.tif") == [np.datetime64("2020-03-01")]
    assert dates_in("sst_03-04-2020_01.tif") == dates_in("tile_2048.tif") == []
    assert parse_dates("20240131, 2024-02-01T10:30").astype("datetime64[m]").astype(str).tolist() == [
        "2024-01-31T00:00",
        "2024-02-01T10:30",
    ]
