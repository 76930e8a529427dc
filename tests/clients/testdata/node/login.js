import { readFileSync } from 'node:fs'
import pg from 'pg'
import postgres from 'postgres'

const [driver, query] = process.argv.slice(2)
const ssl = { ca: readFileSync(process.env.PGSSLROOTCERT), rejectUnauthorized: true, servername: 'localhost' }
if (driver === 'pg') {
  const pool = new pg.Pool({ ssl, enableChannelBinding: true })
  console.log((await pool.query({ text: query, rowMode: 'array' })).rows[0][0])
  await pool.end()
} else {
  const sql = postgres({ ssl })
  console.log((await sql.unsafe(query).values())[0][0])
  await sql.end()
}
