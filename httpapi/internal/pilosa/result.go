package pilosa

import "encoding/json"

// Response is the answer to a query. It and its parts marshal to Pilosa's JSON.
type Response struct {
	Results     []Result      `json:"results"`
	ColumnAttrs []ColumnAttrs `json:"columnAttrs,omitempty"`

	// attrColumns has the columns whose attributes were asked for.
	attrColumns []Values
}

// Result is what a call gives. It is nil for a call that sets attributes.
type Result interface{ isResult() }

// The results.
type (
	// Changed is the result of a write.
	Changed bool
	// Count is the result of Count.
	Count int64
	// Row is the result of a call that gives a row.
	Row struct {
		Attrs   Attrs
		Columns Values
	}
	// Pairs is the result of TopN.
	Pairs []Pair
	// ValCount is the result of Sum, Min and Max.
	ValCount struct {
		Value int64 `json:"value"`
		Count int64 `json:"count"`
	}
	// Rows is the result of Rows.
	Rows Values
	// Groups is the result of GroupBy.
	Groups []Group
)

func (Changed) isResult()  {}
func (Count) isResult()    {}
func (Row) isResult()      {}
func (Pairs) isResult()    {}
func (ValCount) isResult() {}
func (Rows) isResult()     {}
func (Groups) isResult()   {}

// Pair is a row and how many columns it has. Key is nil in a field without keys.
type Pair struct {
	ID    int64   `json:"id"`
	Key   *string `json:"key,omitempty"`
	Count int64   `json:"count"`
}

// Group is a combination of rows and how many columns have it.
type Group struct {
	Rows  []FieldRow `json:"group"`
	Count int64      `json:"count"`
}

// FieldRow is a row of a field. One of ID and Key is nil.
type FieldRow struct {
	Field string  `json:"field"`
	ID    *int64  `json:"rowID,omitempty"`
	Key   *string `json:"rowKey,omitempty"`
}

// ColumnAttrs has the attributes of a column. One of ID and Key is nil.
type ColumnAttrs struct {
	ID    *int64  `json:"id,omitempty"`
	Key   *string `json:"key,omitempty"`
	Attrs Attrs   `json:"attrs"`
}

// either returns a pointer to v's id or to its key, whichever it has, and nil for the other.
func (v Value) either() (id *int64, key *string) {
	if v.Keyed {
		return nil, &v.Key
	}
	return &v.ID, nil
}

// orEmpty keeps a list from being written as null.
func orEmpty[T int64 | string](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}

// MarshalJSON writes keys only for an index that has them.
func (r Row) MarshalJSON() ([]byte, error) {
	form := struct {
		Attrs   Attrs    `json:"attrs"`
		Columns []int64  `json:"columns"`
		Keys    []string `json:"keys,omitzero"`
	}{Attrs: r.Attrs, Columns: orEmpty(r.Columns.IDs)}
	if r.Columns.Keyed {
		form.Keys = orEmpty(r.Columns.Keys)
	}
	return json.Marshal(form)
}

// MarshalJSON writes rows or keys.
func (r Rows) MarshalJSON() ([]byte, error) {
	if r.Keyed {
		return json.Marshal(map[string][]string{"keys": orEmpty(r.Keys)})
	}
	return json.Marshal(map[string][]int64{"rows": orEmpty(r.IDs)})
}
