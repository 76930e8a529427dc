import asyncio
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import asyncpg

VALUES = {
    "bool": True, "int2": -2, "int4": 70000, "int8": 2**62, "float4": 1.5, "float8": -1e300, "numeric": Decimal("-0.00120"),
    "text": "é", "varchar": "v", "bpchar": "c", "name": "n", "oid": 2**32 - 1, "bytea": b"\x00\xff", "date": date(1970, 1, 1),
    "time": time(23, 59, 59, 5), "timestamp": datetime(1999, 1, 2), "timestamptz": datetime(2024, 1, 2, tzinfo=timezone.utc),
    "interval": timedelta(3, 5), "uuid": UUID(int=7), "json": '{"a":1}',
}


async def types(conn):
    print(*await conn.fetch("SELECT * FROM fans ORDER BY _id"), sep="\n")
    for name, value in VALUES.items():
        echo = await conn.fetchrow(f"SELECT $1::{name}, $2::{name}[], $3::{name}[]", value, [value, None], [])
        print(name, tuple(echo) == (value, [value, None], []))
    for sql in [
        "INSERT INTO fans VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
        "SELECT 1 FROM fans WHERE age BETWEEN $1 AND $2 AND name LIKE $3 AND $4 = ANY(likes) AND bands && $5 LIMIT $6 OFFSET $7",
        "UPDATE fans SET paid = paid + $1, active = NOT $2 WHERE _id = ANY($3) AND seen < $4 AND name IN ($5, $6)",
        "SELECT $1, coalesce($2, age), date_trunc($3, seen), CASE WHEN $4 THEN $5 ELSE paid END FROM fans",
    ]:
        print([t.name for t in (await conn.prepare(sql)).get_parameters()])


async def work(pool, conn):
    await conn.executemany("INSERT INTO fans (_id, bands) VALUES ($1, $2)", [(6, [1]), (7, [])])
    print(await conn.copy_records_to_table("fans", columns=["_id", "likes"], records=[(8, ["a"]), (9, None)]))
    async with conn.transaction(isolation="repeatable_read", readonly=True):
        print([row[0] async for row in conn.cursor("SELECT _id FROM fans WHERE _id > $1 ORDER BY 1", 2, prefetch=2)])
        cursor = await conn.cursor("SELECT _id FROM fans ORDER BY 1")
        print(await cursor.forward(3), await cursor.fetch(2))
    sleeper = asyncio.create_task(conn.execute("SELECT pg_sleep(600)"))
    while not await pool.fetchval("SELECT query = 'SELECT pg_sleep(600)' FROM pg_stat_activity WHERE pid = $1", conn.get_server_pid()):
        await asyncio.sleep(0.02)
    sleeper.cancel()
    await asyncio.wait([sleeper])
    print("canceled", await conn.fetchval("SELECT count(*) FROM fans"))

    await conn.execute("CREATE TEMP TABLE notes AS SELECT 1 AS a")
    print(await conn.fetch("SELECT * FROM notes"))
    await conn.execute("ALTER TABLE notes ADD COLUMN b text")
    print(await conn.fetch("SELECT * FROM notes"))


async def main():
    async with asyncpg.create_pool(min_size=1, max_size=4) as pool:
        async with pool.acquire() as conn:
            print(conn.get_server_version().major)
            await types(conn)
            await work(pool, conn)
        await asyncio.gather(*(pool.execute("UPDATE fans SET age = age + $1 WHERE _id = 1", 1) for _ in range(40)))
        print(await pool.fetchval("SELECT age FROM fans WHERE _id = 1"))


asyncio.run(main())
