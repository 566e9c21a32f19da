import pytest

from tests.support import rows_of

FILES = 11
REFUSED = {
    "20131007_trade.zip": "trades",
    "BID_candles_min_1.bi5": "bars",
    "XAUUSD1.hst": "bars",
    "bars_with_header.csv": "bars",
    "mt4_bars.csv": "bars",
}


@pytest.mark.parametrize("index", range(FILES))
def test_a_real_file_gives_its_expected_row(real, datui, index):
    every = rows_of(real / "expected.csv")
    assert len(every) == FILES
    expected = every[index]
    assert (
        datui("replay", real / expected["file"], expected["options"], "--headless --out o")[0] == 0
    )
    summary, lags = rows_of("o/summary.csv")[0], rows_of("o/lags.csv")
    for count in ("ticks", "skipped_crossed"):
        assert summary[count] == expected[count]
    assert summary["skipped_bad"] == "0"
    assert float(summary["spread_mean"]) == pytest.approx(float(expected["spread_mean"]), 1e-9, 0)
    for column, wanted in (("C", (0, 1, 2, 100)), ("R", (1, 2, 100)), ("volatility", (100,))):
        for lag in wanted:
            value = pytest.approx(float(expected[f"{column}{lag}"]), 1e-9, 1e-12 * (column == "C"))
            assert float(lags[lag][column]) == value


def test_what_is_not_ticks_is_refused_as_what_it_is(real, datui):
    assert {path.name for path in (real / "not-ticks").iterdir()} == set(REFUSED)
    for name, kind in REFUSED.items():
        code, out, err = datui("replay", real / "not-ticks" / name, "--headless")
        assert (code, out, err.count("\n")) == (1, "", 1)
        assert f"hold {kind}" in err or f"holds {kind}" in err
