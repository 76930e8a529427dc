import pg from 'pg'
import Cursor from 'pg-cursor'

const show = value => console.log(JSON.stringify(value))
const pool = new pg.Pool({ max: 4 })
const rows = async (...query) => (await pool.query(...query)).rows

for (const row of await rows('SELECT * FROM fans ORDER BY _id')) show(row)
show(await rows(`SELECT 1 AS one, count(*), 1.5::float8 AS f, '1 day 02:00'::interval AS i, $1::json AS j FROM fans`, [{ a: [1] }]))
show(await rows('INSERT INTO fans VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING *',
  [6, 'fay', 20, 1.25, true, new Date('2024-05-06T07:08:09.5Z'), ['a "b"', 'c'], [3, 4]]))
for (const likes of [['jazz'], []]) {
  show(await rows({ name: 'named', text: 'SELECT _id FROM fans WHERE likes && $1 ORDER BY 1 LIMIT $2', values: [likes, 5] }))
}
await Promise.all(Array.from({ length: 40 }, () => pool.query('UPDATE fans SET age = age + $1 WHERE _id = $2', [1, 1])))
show((await pool.query('SELECT age FROM fans WHERE _id = 1; DELETE FROM fans WHERE _id = 4')).map(r => [r.command, r.rowCount, r.rows]))
await rows('SELECT nope FROM fans').catch(error => show([error.code, error.position]))

const client = await pool.connect()
const cursor = client.query(new Cursor('SELECT _id FROM fans WHERE _id > $1 ORDER BY 1', [1]))
show([await cursor.read(3), await cursor.read(3)])
await cursor.close()
client.release()
await pool.end()
