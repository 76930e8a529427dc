import io
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import psycopg2
import psycopg2.extras

conn, other = psycopg2.connect(""), psycopg2.connect("")
other.autocommit = True
psycopg2.extras.register_uuid()


def rows(sql, params=None, on=conn):
    with on.cursor() as cursor:
        cursor.execute(sql, params)
        return cursor.fetchall()


print(conn.server_version // 10000, conn.encoding)
print(*rows("SELECT * FROM fans ORDER BY _id"), sep="\n")
cursor = conn.cursor()
cursor.execute("SELECT * FROM fans LIMIT 0")
print([(c.name, c.type_code, c.scale, c.table_column) for c in cursor.description])
print(rows("SELECT %s, %s, %s, %s, %s, %s, %s", (date(2024, 2, 29), timedelta(1, 5), 1.5, float("inf"), UUID(int=7), None, "a\\'b")))
print(bytes(rows("SELECT %s", (b"\x00\xff",))[0][0]), rows("SELECT %s::json", (psycopg2.extras.Json({"a": [1]}),)))

seen = datetime(2024, 5, 6, 7, 8, 9, tzinfo=timezone(timedelta(hours=2)))
cursor.execute("INSERT INTO fans VALUES (%s, %s, %s, %s, %s, %s, %s, %s)", (6, "fay", 20, Decimal("1.25"), True, seen, ["a", "b"], []))
psycopg2.extras.execute_values(cursor, "INSERT INTO fans (_id, bands) VALUES %s", [(7, [1, 2]), (8, [3])])
print(cursor.statusmessage, rows("SELECT * FROM fans WHERE _id = %s", (6,)))
print("before commit", rows("SELECT count(*) FROM fans", on=other))
conn.commit()
print("after commit", rows("SELECT count(*) FROM fans", on=other))
print(rows("SELECT _id FROM fans WHERE _id IN %s AND likes && %s AND age = ANY(%s) ORDER BY 1", ((1, 2, 5), ["jazz"], [19, 31])))

with conn.cursor("named") as named:
    named.itersize = 3
    named.execute("SELECT _id FROM fans ORDER BY _id")
    print([n for (n,) in named])

with conn.cursor("scrolling", scrollable=True) as named:
    named.execute("SELECT _id FROM fans ORDER BY _id")
    named.scroll(5, mode="absolute")
    print(named.fetchone(), named.scroll(-4), named.fetchmany(2))

cursor.copy_from(io.StringIO("9\t{x,y}\n"), "fans", columns=("_id", "likes"))
out = io.StringIO()
cursor.copy_expert("COPY (SELECT _id, likes FROM fans WHERE _id = 9) TO STDOUT WITH CSV HEADER", out)
print(repr(out.getvalue()))
try:
    rows("SELECT nope FROM fans")
except psycopg2.errors.UndefinedColumn as error:
    print(error.pgcode, error.diag.statement_position, conn.get_transaction_status())
conn.reset()
print(rows("SELECT count(*) FROM fans"))
conn.rollback()

conn.set_session(isolation_level="REPEATABLE READ", readonly=True)
print(rows("SHOW transaction_isolation"))
try:
    rows("DELETE FROM fans")
except psycopg2.errors.ReadOnlySqlTransaction as error:
    print(error.pgcode)
