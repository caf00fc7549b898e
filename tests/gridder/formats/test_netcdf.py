"""Records keep their order, however many are written or read at once."""

import netCDF4
import numpy as np
import pytest

from gridder.formats.netcdf import FEW_VALUES, RecordWriter, records_of, write_netcdf


@pytest.mark.parametrize("size", [1, FEW_VALUES // 3 + 1, FEW_VALUES], ids=["all at once", "in threes", "one by one"])
def test_records_keep_their_order(tmp_path, size):
    with write_netcdf(tmp_path / "a.nc", "NETCDF3_64BIT_OFFSET") as dataset:
        dataset.createDimension("time", None)
        dataset.createDimension("x", size)
        for name in ("a", "b"):
            dataset.createVariable(name, "f4", ("time", "x"))
        records = RecordWriter(dataset)
        for hour in range(7):
            records.append("a", np.full(size, hour))
            records.append("b", np.full(size, -hour))
        records.finish()
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file["a"][:, -1].tolist() == [0, 1, 2, 3, 4, 5, 6]
        assert [record[0] for record in records_of(file["b"], FEW_VALUES)] == [0, -1, -2, -3, -4, -5, -6]
