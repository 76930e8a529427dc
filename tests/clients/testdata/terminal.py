"""psql and pgcli on a terminal. A step that does not see what it waits for raises."""
import os
import sys
import time

import pexpect
import psycopg2


def start(program, *args):
    env = dict(os.environ, TERM="xterm", PAGER="cat", PROMPT_TOOLKIT_NO_CPR="1")
    return pexpect.spawn(program, list(args), env=env, encoding="utf-8", timeout=60, dimensions=(50, 200))


def await_sleeper():
    conn = psycopg2.connect("")
    conn.autocommit = True
    cursor = conn.cursor()
    for _ in range(3000):
        cursor.execute("SELECT 1 FROM pg_stat_activity WHERE state = 'active' AND query LIKE 'SELECT pg_sleep%'"
                       " AND datname = current_database()")
        if cursor.fetchone():
            return
        time.sleep(0.02)
    sys.exit("the query never started")


def psql():
    prompt = "ready> "
    term = start("psql", "-XAt", "-v", "PROMPT1=" + prompt)
    term.expect_exact(prompt)
    for typed, completed in [
        ("SELECT * FROM fa", "ns"), ("SELECT * FROM public.ad", "ults"), ("SELECT * FROM fans WHERE lik", "es"),
        ("UPDATE fans SET pa", "id"), ("DROP INDEX fans_a", "ge"), ("\\d adu", "lts"), ("SET statement_t", "imeout"),
        ("SELECT * FROM information_schema.schemat", "a"), ("SET timezone TO 'Europe/Lis", "bon'"),
    ]:
        term.send(typed)
        term.expect_exact(typed)
        term.send("\t")
        term.expect_exact(completed + " ")
        print(f"{typed}<tab>{completed}")
        term.send("\x15\r")
        term.expect_exact(prompt)

    term.sendline("SELECT pg_sleep(600);")
    await_sleeper()
    term.sendintr()
    term.expect(r"ERROR: +([^\r]*)\r")
    print(term.match[1])
    term.expect_exact(prompt)

    term.sendline("SELECT 'fans: ' || count(*) FROM fans \\watch 0.05")
    for _ in range(3):
        term.expect(r"fans: \d+")
        print(term.match[0])
    term.sendintr()
    term.expect_exact(prompt)
    term.sendline("\\q")
    term.expect(pexpect.EOF)


def pgcli():
    term = start("pgcli", "--less-chatty", "--prompt", "ready>")
    term.expect_exact("ready>")
    term.send("SELECT 'fans: ' || count(*) FROM fans WHERE 'jazz' = ANY (likes);\r")
    term.expect(r"fans: \d+")
    print(term.match[0])
    term.send("\\dt+\r")
    term.expect_exact("who listens")
    term.send("\\d fans\r")
    term.expect(r"fans_pkey\" \w+ KEY")
    print(term.match[0])
    term.close(force=True)


{"psql": psql, "pgcli": pgcli}[sys.argv[1]]()
