package engine_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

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
	_, err = conn.Exec(ctx, "CREATE TABLE fans (_id id, likes stringset)")
	check(err)
	_, err = conn.Exec(ctx, "INSERT INTO fans VALUES (1, $1), (2, $2)", []string{"jazz", "folk"}, []string{"rock"})
	check(err)
	result, err := conn.Query(ctx, "SELECT _id, likes FROM fans WHERE SETCONTAINS(likes, $1)", "jazz")
	check(err)
	fmt.Println(result.Columns, result.Rows)

	_, err = conn.Query(ctx, "SELECT * FROM bands")
	if failure, ok := errors.AsType[*engine.Error](err); ok {
		fmt.Println(failure.Code, failure.Message)
	}
	// Output:
	// [{_id bigint} {likes text[]}] [[1 [folk jazz]]]
	// 42P01 relation "bands" does not exist
}
