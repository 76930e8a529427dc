import asyncio
import sys

import asyncpg


async def main():
    conn = await asyncpg.connect()
    print(await conn.fetchval(sys.argv[1]))
    await conn.close()


asyncio.run(main())
