import os
import sys
from datetime import datetime
from decimal import Decimal

import pyodbc

conn = pyodbc.connect(
    "Driver={{PostgreSQL Unicode}};Server={PGHOST};Port={PGPORT};Database={PGDATABASE};Uid={PGUSER};BoolsAsChar=0;".format(**os.environ)
    + "".join(sys.argv[1:]))
cursor = conn.cursor()
print(conn.getinfo(pyodbc.SQL_DBMS_NAME), conn.getinfo(pyodbc.SQL_DBMS_VER)[:2])
print([(t.table_schem, t.table_name, t.table_type) for t in cursor.tables()])
print(*((c.column_name, c.type_name, c.data_type, c.decimal_digits, c.nullable) for c in cursor.columns("fans")), sep="\n")
print([(k.column_name, k.pk_name) for k in cursor.primaryKeys("fans")], cursor.foreignKeys(foreignTable="fans").fetchall())
print([(s.index_name, s.column_name, s.non_unique) for s in cursor.statistics("fans")])
print(cursor.procedures(schema="public").fetchall())
print(*cursor.execute("SELECT * FROM fans ORDER BY _id"), sep="\n")

cursor.executemany("INSERT INTO fans (_id, name, paid, active, seen, likes) VALUES (?, ?, ?, ?, ?, ?)", [
    (6, "fäy", Decimal("1.25"), True, datetime(2024, 5, 6, 7, 8, 9), "{a,b}"), (7, None, None, None, None, None)])
try:
    cursor.execute("SELECT nope FROM fans")
except pyodbc.Error as error:
    print(error.args[0])
# The driver's savepoint has kept the transaction alive.
conn.commit()
print(cursor.execute("SELECT * FROM fans WHERE _id > ? ORDER BY _id", 5).fetchall())
print(cursor.execute("DELETE FROM fans WHERE age = ?", 31).rowcount)
conn.rollback()
print(cursor.execute("SELECT count(*), max({fn ucase(name)}) FROM fans WHERE seen > {ts '2024-01-01 00:00:00'} AND _id < 3").fetchone())
