import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import postgres from 'postgres'

const show = value => console.log(JSON.stringify(value))
const sql = postgres({ max: 1 })

for (const row of await sql`SELECT * FROM fans ORDER BY _id`) show(row)
const fans = [6, 7].map(_id => ({ _id, paid: 1.25, active: true, seen: new Date('2024-05-06T07:08:09Z'), likes: ['a', 'b c'], bands: [_id] }))
show(await sql`INSERT INTO fans ${sql(fans)} RETURNING *`)
show(await sql`SELECT _id FROM fans WHERE _id IN ${sql([1, 2, 5])} AND likes @> ${['jazz']} ORDER BY 1`)
show((await sql`SELECT paid FROM fans WHERE bands && ${[1]} AND seen > ${new Date(0)}`.describe()).types)
show(await Promise.all([19, 31, 45].map(age => sql`SELECT count(*) FROM fans WHERE age = ${age}`.values())))

await sql.begin(async sql => {
  await sql`DELETE FROM fans WHERE _id = 4`
  await sql.savepoint(sql => [sql`DELETE FROM fans`, sql`SELECT 1 / ${0}`]).catch(error => show(error.code))
})
await pipeline(Readable.from(['8\t{x', ',y}\n']), await sql`COPY fans (_id, likes) FROM STDIN`.writable())
for await (const page of sql`SELECT _id FROM fans ORDER BY 1`.values().cursor(3)) show(page)
await sql.end()
