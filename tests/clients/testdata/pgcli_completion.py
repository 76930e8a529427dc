"""What pgcli loads in the background, where a failure would pass unseen, and its own backslash commands."""
import threading

from pgcli.completion_refresher import CompletionRefresher
from pgcli.pgexecute import PGExecute
from pgspecial.main import PGSpecial
from prompt_toolkit.document import Document

executor, special = PGExecute(), PGSpecial()
loaded, completers = threading.Event(), []
threading.excepthook = lambda failure: (print(failure.exc_value), loaded.set())
CompletionRefresher().refresh(executor, special, lambda completer: (completers.append(completer), loaded.set()))
loaded.wait()
for typed in ["SELECT * FROM public.", "SELECT * FROM fans f WHERE f.", "SELECT pg_catalog.pg_cancel_backe"]:
    print(typed, sorted(c.text for c in completers[0].get_completions(Document(typed), None)))

for command in ["\\dt", "\\dv", "\\di", "\\df", "\\dT", "\\d fans", "\\d adults"]:
    for _, rows, *_ in special.execute(executor.conn.cursor(), command):
        print(command, *rows or [], sep="\n  ")
executor.conn.close()
