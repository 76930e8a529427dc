package batch_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"fbsql/batch"
	"fbsql/engine"
)

func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "fans")
	check(err)
	defer os.RemoveAll(dir)
	db, err := engine.Open(dir, engine.Options{})
	check(err)
	defer db.Close()
	conn, err := db.Connect()
	check(err)
	defer conn.Close()
	ctx := context.Background()
	_, err = conn.Exec(ctx, "CREATE TABLE fans (_id id, age int max 150, "+
		"likes stringset, plays idsetq timequantum 'YMD')")
	check(err)

	// For a server: batch.Dial(ctx, "postgres://127.0.0.1:55432", "fans", batch.Options{})
	w, err := batch.Open(ctx, db, "fans", batch.Options{Size: 10_000, Age: time.Minute})
	check(err)
	may := time.Date(2024, 5, 6, 0, 0, 0, 0, time.UTC)
	check(w.Add(ctx, batch.Int("_id", 1), batch.Int("age", 31), batch.Strings("likes", "jazz", "folk")))
	check(w.Add(ctx, batch.Int("_id", 2), batch.Int("age", 200)))
	check(w.Add(ctx, batch.Int("_id", 1), batch.Clear("age"), batch.Strings("likes", "folk").Removed()))
	check(w.Add(ctx, batch.Int("_id", 1), batch.IDs("plays", 7).At(may)))
	err = w.Close(ctx)
	if refused, ok := errors.AsType[*batch.RefusedError](err); ok {
		fmt.Println(refused)
	} else {
		check(err)
	}

	result, err := conn.Query(ctx, "SELECT * FROM fans WHERE RANGEQ(plays, '2024-05-01', '2024-06-01')")
	check(err)
	fmt.Println(result.Rows)
	// Output:
	// record 2 (_id "2") was refused: value 200 is out of range for column "age" (SQLSTATE 22003)
	// [[1 <nil> [jazz] [7]]]
}
