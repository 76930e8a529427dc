"""The listings of psql that also show sizes, locales or the server's other contents."""
import csv
import os
import subprocess


def show(command, *columns):
    text = subprocess.check_output(["psql", "-X", "--csv", "-c", command], text=True)
    rows = list(csv.DictReader(text.splitlines()))
    print(command.split()[0], *([row[column] for column in columns] for row in rows), sep="\n  ")
    return rows


show("\\l " + os.environ["PGDATABASE"], "Name", "Owner", "Encoding")
show("\\l+ " + os.environ["PGDATABASE"], "Name", "Tablespace")
show("\\du " + os.environ["PGUSER"], "Role name", "Attributes")
(table,) = show("\\dt+", "Schema", "Name", "Type", "Persistence", "Access method", "Description")
print("size has a unit:", table["Size"].split()[1] in ("bytes", "kB"))
show("\\dv+", "Name", "Type")
show("\\di+", "Name", "Table", "Access method")
show("\\dn", "Name")
show("\\dn+", "Name", "Description")
show("\\d+ fans", "Column", "Type", "Nullable", "Storage", "Description")
show("\\dconfig max_index_keys", "Parameter", "Value")
view = subprocess.check_output(["psql", "-X", "-c", "\\d+ adults", "-c", "\\sv adults"], text=True)
print("definitions of the view:", view.count("age >= 21"))
