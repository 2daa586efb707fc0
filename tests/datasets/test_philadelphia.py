"""The Philadelphia Fed's loaders, on workbooks made here and served from loopback."""

import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailreg as tr
from tailreg.datasets import _download, _philadelphia

VINTAGES = "/real-time-data/data-files/xlsx/"
SURVEY = "/survey-of-professional-forecasters/historical-data/"


def workbook(sheet, rows, columns):
    content = io.BytesIO()
    frame = pd.DataFrame(rows, columns=columns)
    frame.to_excel(content, sheet_name=sheet, index=False, na_rep="#N/A")
    return content.getvalue()


def survey(sheet, stem, first, rows):
    numbers = range(first, first + max(map(len, rows)) - 2)
    return workbook(sheet, rows, ["YEAR", "QUARTER", *(f"{stem}{n}" for n in numbers)])


@pytest.fixture
def served(tmp_path, monkeypatch):
    files = {}

    class Bank(BaseHTTPRequestHandler):
        def do_GET(self):
            body = files.pop(self.path, b"<html>Not found</html>")
            self.send_response(200)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Bank)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setattr(_philadelphia, "FILES", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr(_download, "PAUSES", (0, 0))
    monkeypatch.setenv("TAILREG_DATA", str(tmp_path))
    yield files
    server.shutdown()
    server.server_close()


def test_vintages_are_downloaded_once_and_kept_if_the_next_answer_is_bad(served, tmp_path):
    rows = [["2008:09", 6.1, 6.2], ["2008:10", 6.5, 6.6], ["2008:11", None, 6.8]]
    served[VINTAGES + "rucQvMd.xlsx"] = workbook("ruc", rows, ["DATE", "RUC08Q4", "RUC09Q1"])
    assert tr.datasets.philadelphia_vintages("RUC").as_of("2008").tolist() == [6.1, 6.5]
    with pytest.raises(tr.DownloadError, match="did not send the data"):
        tr.datasets.philadelphia_vintages("RUC", refresh=True)
    (tmp_path / "real-time/rucQvMd.xlsx").rename(tmp_path / "real-time/RUCQVMD.xlsx")
    assert tr.datasets.philadelphia_vintages("rucqvmd").latest().tolist() == [6.2, 6.6, 6.8]
    with pytest.raises(tr.ArgumentError, match="not known"):
        tr.datasets.philadelphia_vintages("../gdp")


def test_point_forecasts_are_dated_and_scaled_as_the_target_is(served):
    # A level that grows at these compounded annual rates from the survey's quarter on.
    rates = np.array([-3.0, -1.0, 1.0, 2.0, 4.0])
    level = np.cumprod((1 + rates / 100) ** 0.25)
    served[SURVEY + "medianGrowth.xlsx"] = survey("RGDP", "drgdp", 2, [[2008, 4, *rates]])
    for h in (1, 4):
        forecast = tr.datasets.spf("RGDP", h)
        assert forecast["2008Q3"] == pytest.approx(400 / h * np.log(level[h - 1]))
    alone = tr.datasets.spf("RGDP", 4, origin="survey", average=False)
    assert alone["2008Q4"] == pytest.approx(400 * np.log(level[4] / level[3]))
    served[SURVEY + "meanLevel.xlsx"] = survey("UNEMP", "UNEMP", 1, [[2008, 4, 6, 7, 8, 9, 9, 9]])
    assert tr.datasets.spf("UNEMP", 2, statistic="mean").to_dict() == {pd.Period("2008Q3"): 7.5}
    with pytest.raises(tr.ArgumentError, match="reaches 4 quarters"):
        tr.datasets.spf("RGDP", 5, origin="survey")


def test_a_workbook_of_levels_is_not_taken_for_growth(tmp_path):
    (tmp_path / "x.xlsx").write_bytes(survey("RGDP", "RGDP", 1, [[2008, 4, *range(6)]]))
    with pytest.raises(tr.DataError, match="needs medianGrowth"):
        tr.datasets.spf("RGDP", path=tmp_path / "x.xlsx")


def shares(edges, mean):
    return list(100 * np.diff([0, *stats.norm.cdf(edges, mean), 1])[::-1])


def test_quantiles_follow_the_bins_of_their_survey(served):
    old, wide = np.arange(-2, 7), [-12, -6, -3, 0, 1.5, 2.5, 4, 7, 10, 16]
    rows = [
        [2009, 1, *shares(old, -2), *shares(old, 3), None, None],
        [2021, 1, *shares(wide, 4), *shares(wide, 2.5)],
        [2021, 4, *shares(wide, 7), *shares(wide, 0)],
        [2022, 2, *shares(old, 2), *shares(old, 5), None, None],
    ]
    served[SURVEY + "prob.xlsx"] = survey("PRGDP", "PRGDP", 1, rows)
    medians = [tr.datasets.spf_quantiles("RGDP", h, 0.5)[0.5] for h in (4, 8, 1, 5)]
    assert_allclose(np.concatenate(medians), [-2, 4, 3, 2.5, 7, 0], atol=1e-9)
    assert medians[0].index.astype(str).tolist() == ["2008Q4", "2020Q4"]
    assert medians[2].index.astype(str).tolist() == ["2021Q3"]
    # Half of 2009's probability lies in the open bin, which is closed at -4.
    closed = tr.datasets.spf_quantiles("RGDP", 4, [0.25, 0.6])
    assert closed.loc["2008Q4", 0.25] == pytest.approx(-3)
    assert closed.attrs["open"] == ["2008Q4"]
    left = tr.datasets.spf_quantiles("RGDP", 4, [0.25, 0.6], open_width=None)
    assert left.isna().to_numpy().tolist() == [[True, False], [False, False]]
    with pytest.raises(tr.DataError, match="bins have changed"):
        tr.datasets.spf_quantiles("RGDP", 7)
    with pytest.raises(tr.ArgumentError, match="horizon 12"):
        tr.datasets.spf_quantiles("RGDP", 12)


def test_the_surveys_medians_agree_with_what_was_known_late_in_the_year(real_data):
    gdp = tr.datasets.philadelphia_vintages("ROUTPUT", real_data)
    yearly = gdp.apply(lambda x: 100 * (x.rolling(4).mean() / x.rolling(4).mean().shift(4) - 1))
    medians = tr.datasets.spf_quantiles("RGDP", 1, 0.5, real_data)[0.5]
    errors = medians - yearly.release(1).shift(-1).reindex(medians.index)
    assert len(errors) > 30
    assert errors.abs().mean() < 0.35
