"""A damaged table gives possible values or a clear error."""

import contextlib

from hypothesis import given
from hypothesis import strategies as st

from gistools.errors import InputError
from gistools.sources.clay import read_clay_shares
from gistools.sources.decisions import read_decisions
from gistools.sources.source import Source

DAMAGE = st.tuples(
    st.integers(0, 130),
    st.integers(0, 20),
    st.binary(max_size=6) | st.text(';,."\n-e9%:', max_size=6).map(str.encode),
)


def damaged(folder, text, damage):
    (start, length, noise), content = damage, text.encode()
    (folder / "table.csv").write_bytes(content[:start] + noise + content[start + length :])
    return Source("table", [folder / "table.csv"])


@given(DAMAGE)
def test_clay_shares(tmp_path, damage):
    text = (
        "code_insee;pct_faible_2026;pct_moyen_fort_2026\n01001;10;9\n01002;0;86\n2A004;5;2,5\n54108;0;113\n"
    )
    with contextlib.suppress(InputError):
        shares = read_clay_shares(damaged(tmp_path, text, damage))
        assert shares["commune_clay_share"].between(0, 1).all()
        assert shares["commune_code"].is_unique


@given(DAMAGE)
def test_decisions(tmp_path, damage):
    text = (
        "cod_commune;num_risque_jo;dat_deb;dat_fin\n"
        "01053;SEC;2022-12-31 23:00:00;2023-03-30\n37132;SEC;2023-03-31;2023-06-29\n2A004;ICB;2020-01-31;\n"
    )
    with contextlib.suppress(InputError):
        decisions = read_decisions(damaged(tmp_path, text, damage))
        assert (decisions["start"] <= decisions["end"]).all()
        assert not decisions.query("peril == 'drought'")["start"].dt.is_month_end.any()
