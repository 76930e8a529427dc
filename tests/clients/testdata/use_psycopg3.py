from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import psycopg
from psycopg.types import TypeInfo
from psycopg.types.json import Json
from psycopg_pool import ConnectionPool

conn = psycopg.connect(autocommit=True)
text, binary = (conn.execute("SELECT * FROM fans ORDER BY _id", binary=b).fetchall() for b in (False, True))
print(*text, text == binary, sep="\n")

values = [
    True, 1, 70000, 2**40, 10**30, 1.5, Decimal("-12345.678900"), "é", b"\x00\xff", date(2024, 2, 29), time(1, 2, 3, 4),
    datetime(1999, 1, 2, 3, 4), datetime(2024, 1, 2, tzinfo=timezone.utc), timedelta(-3, 5), UUID(int=7), [1, None], [1.5],
    [date(2024, 1, 1)], [Decimal("1.5")], [True], [UUID(int=1)],
]
for value in values:
    echoes = [conn.execute(f"SELECT %{form}", [value], binary=form == "b").fetchone()[0] for form in "tb"]
    print(repr(value), echoes == [value, value])
print(conn.execute("SELECT %b, %b", [Json({"a": 1}), Json([1, None])], binary=True).fetchone())

for age in range(28, 36):  # It prepares the statement at the sixth run.
    print(conn.execute("SELECT count(*) FROM fans WHERE age = %s AND likes @> %s", [age, ["jazz"]]).fetchone(), end=" ")
print(conn.execute("SELECT count(*) FROM pg_prepared_statements").fetchone())
print(conn.execute("SELECT _id FROM fans WHERE _id = ANY(%s) AND seen > %s ORDER BY 1 LIMIT %s", [[1, 2, 5], date(2024, 1, 1), 5]).fetchall())

with conn.transaction():
    conn.cursor().executemany("INSERT INTO fans (_id, name, bands) VALUES (%s, %s, %s)", [(6, "fay", [1]), (7, None, [70000])])
    with conn.transaction():
        conn.execute("DELETE FROM fans")
        raise psycopg.Rollback
print(conn.execute("SELECT count(*) FROM fans").fetchone())

try:
    with conn.pipeline():
        conn.execute("INSERT INTO fans (_id) VALUES (%s)", [8])
        conn.execute("SELECT 1 / %s", [0])
except psycopg.errors.DivisionByZero as error:
    print(error.sqlstate, conn.execute("SELECT count(*) FROM fans").fetchone())

with conn.cursor().copy("COPY fans (_id, paid, likes) FROM STDIN (FORMAT BINARY)") as copy:
    copy.set_types(["int8", "numeric", "text[]"])
    copy.write_row((9, Decimal("7.25"), ["a", "b"]))
with conn.cursor().copy("COPY (SELECT _id, paid, likes FROM fans WHERE _id > 6 ORDER BY 1) TO STDOUT (FORMAT BINARY)") as copy:
    copy.set_types(["int8", "numeric", "text[]"])
    print(list(copy.rows()))

with conn.transaction(), conn.cursor("named") as named:
    named.execute("SELECT _id FROM fans WHERE _id > %s ORDER BY _id", [1])
    named.scroll(1)
    print(named.description[0].name, named.fetchmany(2), named.fetchall())
    print(conn.execute("SELECT name, is_holdable FROM pg_cursors WHERE name <> ''").fetchall())
print(list(conn.cursor().stream("SELECT _id FROM fans WHERE _id < 3 ORDER BY 1")))

conn.execute("SET TIME ZONE 'Asia/Tokyo'")
print(conn.execute("SELECT seen FROM fans WHERE _id = 1", binary=True).fetchone()[0].isoformat())
info = TypeInfo.fetch(conn, "int8")
print(info.name, info.oid, info.array_oid)

with ConnectionPool(min_size=1) as pool:
    pool.wait(timeout=600)
    pool.check()
    with pool.connection() as pooled:
        print(pooled.execute("SELECT 1").fetchone())
