import numpy as np
import pytest
import rasterio
from PIL import Image

from towline_formats.errors import InputError
from towline_formats.maps import Grid, Placement, geotiff, images, world_file, xyz

NAN = np.nan
GRID = Grid(np.array([[-10.0, 0, NAN], [20, 30, 40]]), Placement(2, 0, 0, -4, 100, 200))


def test_xyz_to_a_grid_and_back(write, tmp_path):
    path = write("a.xyz", "100 200 -10\n102 200 -1\n102.4 199 1\n100 196 20\n102 196 30\n104 196 40\n")
    grid = xyz.read(path, step=(2, 4))
    np.testing.assert_equal(grid.values, GRID.values)
    assert grid.placement == GRID.placement
    xyz.write(tmp_path / "b.xyz", grid, decimals=0)
    assert (tmp_path / "b.xyz").read_text() == "100\t200\t-10\n102\t200\t0\n100\t196\t20\n102\t196\t30\n104\t196\t40\n"
    assert xyz.read(tmp_path / "b.xyz").placement == GRID.placement
    with pytest.raises(InputError, match=r"a\.xyz: a grid of .* cells is too large"):
        xyz.read(path, step=1e-5)
    with pytest.raises(InputError, match="do not lie on a regular grid"):
        xyz.read(write("c.xyz", "0 0 1\n1 0 1\n2.4 0 1\n"))


@pytest.mark.parametrize(("name", "world"), [("a.png", "a.pgw"), ("a.tif", "a.tfw")])
@pytest.mark.parametrize(("bits", "top", "gain"), [(8, 254, 50), (16, 65534, 50 / 65534)])
def test_images(tmp_path, name, world, bits, top, gain):
    images.write(tmp_path / name, GRID, bits=bits)
    text = (tmp_path / world).read_bytes().decode()
    assert text.startswith("2.0000000000\n0.0000000000\n0.0000000000\n-4.0000000000\n100.0000000000\n200.0000000000\n")
    assert [float(line) for line in text.split()[6:]] == pytest.approx([9999999999, gain, -10, top + 1])
    with rasterio.open(tmp_path / name) as image:
        assert image.xy(1, 2) == (104, 196)
        assert image.read(1)[:, [0, 2]].tolist() == [[0, top + 1], [round(0.6 * top), top]]
    np.testing.assert_allclose(images.read(tmp_path / name).values, GRID.values, rtol=0, atol=25 / top + 1e-5)


def test_colour_images(write, tmp_path):
    Image.new("RGB", (2, 1), (10, 20, 30)).save(tmp_path / "a.png")
    with pytest.raises(InputError, match=r"it has no world file a\.pgw"):
        images.read(tmp_path / "a.png")
    write("a.pgw", "1,0\r\n0\r\n0\r\n-1\r\n5\r\n6\r\n")
    grid = images.read(tmp_path / "a.png").pad(left=1)
    images.write(tmp_path / "b.png", grid)
    assert np.asarray(Image.open(tmp_path / "b.png"))[0, :2].tolist() == [[0, 0, 0, 0], [10, 20, 30, 255]]
    geotiff.write(tmp_path / "b.tif", grid)
    np.testing.assert_equal(geotiff.read(tmp_path / "b.tif").values, grid.values)


def test_world_files(write, tmp_path):
    degrees = Placement(1 / 360_000, 0, 0, -1 / 360_000, 3, 56)
    world_file.write(tmp_path / "a.tfw", degrees)
    assert world_file.read(tmp_path / "a.tfw") == (pytest.approx(degrees, rel=1e-9), None)
    for content, cause in {"1\n0\n0\n": "it has 3 numbers", "1\nx": "line 2: 'x'", "0\n" * 6: "no area"}.items():
        with pytest.raises(InputError, match=cause):
            world_file.read(write("b.tfw", content))


def test_cut_pad_and_merge():
    cut = GRID.cut(101, 0, 1000, 197)
    assert (cut.values.tolist(), cut.placement[4:]) == ([[30, 40]], (102, 196))
    padded = GRID.pad(left=1, top=-1)
    np.testing.assert_equal((padded.values, padded.placement[4:]), ([[NAN, 20, 30, 40]], (98, 196)))
    merged = GRID.merge(Grid(np.array([[1.0, 2], [NAN, 3]]), Placement(2, 0, 0, -4, 100, 204)))
    np.testing.assert_equal(merged.values, [[1, 2, NAN], [-10, 3, NAN], [20, 30, 40]])
    assert merged.placement[4:] == (100, 204)
    with pytest.raises(InputError, match="cells of one size"):
        GRID.merge(Grid(GRID.values, Placement(1, 0, 0, -1, 0, 0)))
    with pytest.raises(InputError, match="no cell"):
        GRID.cut(0, 0, 1, 1)


def test_slope_and_sampling_of_a_plane():
    place = Placement(3, 4, 4, -3, 10, 20)
    column, row = np.meshgrid(range(4), range(3))
    grid = Grid(5.0 * column + 5.0 * row, place)
    assert grid.slope().values[0, 0] == pytest.approx(45)
    assert grid.slope(diagonal=True).values[0, 0] == pytest.approx(np.degrees(np.arctan(2**0.5)))
    points = place.to_map([1.25, 3, 3.6, NAN], [0.75, 2, 0, 0])
    np.testing.assert_allclose(grid.sample(*points), [10, 25, NAN, NAN])
    np.testing.assert_equal(GRID.sample([102, 103], [200, 200]), [0, NAN])
    assert GRID.sample(102.9, 200, nearest=True) == 0


def test_geotiff(write, tmp_path):
    geotiff.write(tmp_path / "a.tif", GRID, crs="EPSG:32631")
    with rasterio.open(tmp_path / "a.tif") as image:
        assert (image.crs.to_epsg(), tuple(image.bounds)) == (32631, (99, 194, 105, 202))
        assert image.read(1, masked=True).tolist() == [[-10, 0, None], [20, 30, 40]]
    grid = geotiff.read(tmp_path / "a.tif")
    np.testing.assert_equal((grid.values, grid.placement, grid.crs), (GRID.values, GRID.placement, "EPSG:32631"))
    with pytest.raises(InputError, match="cannot be read as GeoTIFF"):
        geotiff.read(write("b.tif", "text"))
