import csv
import email
import io
from pathlib import Path

import pandas as pd
import pytest

from gistools.portfolio.geocode import job
from tests.sources.download.server import Answer, confine, serving

FIELDS = [
    "result_status",
    "result_type",
    "result_score",
    "result_street",
    "result_postcode",
    "result_city",
    "result_citycode",
    "latitude",
    "longitude",
]
KNOWN = {
    "2 av Martin 95000 Cergy": [
        "ok",
        "housenumber",
        "0.912",
        "Avenue Martin",
        "95000",
        "Cergy",
        "95127",
        "49.03",
        "2.06",
    ],
    "2 rue Hugo 95000 Cergy": [
        "ok",
        "housenumber",
        "0.7",
        "Rue Hugo",
        "59000",
        "Lille",
        "59350",
        "50.6",
        "3.06",
    ],
    "95000 Cergy": ["ok", "municipality", "0.96", "", "95000", "Cergy", "95127", "49.05", "2.03"],
}


def sent(request):
    form = email.message_from_bytes(
        f"Content-Type: {request.headers['Content-Type']}\n\n".encode() + request.body
    )
    parts = {
        part.get_param("name", header="Content-Disposition"): part.get_payload(decode=True)
        for part in form.get_payload()
    }
    assert set(parts) == {"data", "columns"}
    rows = csv.DictReader(io.StringIO(parts["data"].decode("utf-8-sig")))
    return {row["id"]: row[parts["columns"].decode()] for row in rows}


def answering(known, fields=FIELDS):
    def answer(request):
        text, blank = io.StringIO(), ["not-found" if name == "result_status" else "" for name in fields]
        rows = [[number, *known.get(query, blank)] for number, query in sent(request).items()]
        csv.writer(text).writerows([["id", *fields], *reversed(rows)])
        return text.getvalue().encode("utf-8-sig")

    return answer


@pytest.fixture
def service(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with serving() as server:

        def geocode(*rows, code=0):
            Path("sites.csv").write_text("\n".join(["nom;adresse;cp;ville;capital;lat;lon", *rows]), "utf-8")
            result = run(
                "geocode", "sites.csv", "--online", "--url", f"{server.url}/csv", "-o", "out.csv", code=code
            )
            return result.stderr if code else pd.read_csv("out.csv")

        server.pauses, server.geocode, server.routes["/csv"] = confine(monkeypatch), geocode, answering(KNOWN)
        yield server


def test_only_distinct_addresses_without_a_position_leave_the_machine(service):
    found = service.geocode(
        *["Dupont;2 av Martin;95000;Cergy;123456;;"] * 2,
        "Durand;9 rue Secrète;95000;Cergy;1;49;2",
        "Petit;;;;1;;",
    )
    (request,) = service.requests
    assert list(sent(request).values()) == ["2 av Martin 95000 Cergy"]
    assert b"Dupont" not in request.body and b"123456" not in request.body
    assert found["latitude"].fillna(0).tolist() == [49.03, 49.03, 49, 0]
    assert found["geocode_score"][0] == 0.91


def test_large_files_go_in_batches(service, monkeypatch):
    monkeypatch.setattr(job, "BATCH_ROWS", 2)
    found = service.geocode(*(f"a;{number} av Martin;95000;Cergy;1;;" for number in range(5)))
    assert max(len(sent(request)) for request in service.requests) == 2
    assert found["latitude"].tolist() == [49.05, 49.05, 49.03, 49.05, 49.05]


def test_a_street_in_another_town_is_not_accepted(service):
    found = service.geocode("a;2 rue Hugo;95000;Cergy;1;;", "a;2 rue Hugo 95000 Cergy;;;1;;")
    assert (
        found[["geocode_precision", "latitude", "geocode_score"]].to_numpy().tolist()
        == [["municipality", 49.05, 0.48]] * 2
    )


def test_the_traps_of_a_recorded_answer(service, data):
    header, *rows = csv.reader(
        io.StringIO((data / "geocoder/geoplateforme_search_csv.csv").read_text("utf-8"))
    )
    service.routes["/csv"] = answering({" ".join(row[1:4]).strip(): row[4:] for row in rows}, header[4:])
    found = service.geocode(*(f"a;{';'.join(row[1:4])};1;;" for row in rows))
    # A square matched to a street with 0.80, an unknown address, and an empty one answered with 0.96.
    assert found["geocode_precision"].fillna("").tolist() == ["", "", "municipality"]


def test_a_busy_service_or_a_short_answer_is_asked_again(service):
    service.faults["/csv"] = [
        Answer(status=429, headers={"retry-after": 5}),
        ",".join(["id", *FIELDS]).encode(),
    ]
    assert service.geocode("a;2 av Martin;95000;Cergy;1;;")["latitude"][0] == 49.03
    assert service.pauses == [5, 4]


def test_a_service_that_stays_down_leaves_the_earlier_output(service):
    Path("out.csv").write_text("earlier")
    service.routes["/csv"] = Answer(status=503)
    assert "5 tries" in service.geocode("a;2 av Martin;95000;Cergy;1;;", code=2)
    assert Path("out.csv").read_text() == "earlier"


def failing_block(request):
    """As the server marks a block that failed, inside a good answer."""
    block = [query for query in sent(request).values() if query.startswith("2 av")]
    return answering(KNOWN | {query: ["error"] + [""] * 8 for query in block})(request)


def test_the_rows_of_a_failed_block_are_sent_again(service):
    service.faults["/csv"] = [failing_block] * 2
    found = service.geocode("a;2 av Martin;95000;Cergy;1;;", "a;;95000;Cergy;1;;")
    assert found["geocode_precision"].tolist() == ["housenumber", "municipality"]
    assert [len(sent(request)) for request in service.requests] == [2, 1, 1]
    assert service.pauses == [2, 4]


def test_a_block_that_keeps_failing_is_not_put_at_the_commune_centre(service, run):
    service.routes["/csv"] = failing_block
    found = service.geocode("a;2 av Martin;95000;Cergy;1;;", "a;;95000;Cergy;1;;")
    assert found["latitude"].fillna(0).tolist() == [0, 49.05]
    again = ["geocode", "out.csv", "--online", "--url", f"{service.url}/csv", "-o", "again.csv"]
    assert "kept failing on 1 " in run(again[0], "sites.csv", *again[2:]).stderr
    service.routes["/csv"] = answering(KNOWN)
    run(*again)
    assert pd.read_csv("again.csv")["latitude"].tolist() == [49.03, 49.05]


def test_the_upload_says_its_encoding(service):
    service.geocode("a;1 rue de l'Église;95630;Mériel;1;;")
    assert b"\r\n\r\n\xef\xbb\xbfid,address" in service.requests[0].body
    assert "Mériel".encode() in service.requests[0].body
