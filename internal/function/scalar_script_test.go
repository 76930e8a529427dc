package function_test

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// TestScalarScripts runs lines of the form "expression => value :: type" or "expression => SQLSTATE".
// An expression has at most one operator outside parentheses.
func TestScalarScripts(t *testing.T) {
	paths, _ := filepath.Glob("testdata/scalar/*.txt")
	if len(paths) == 0 {
		t.Fatal("no scripts")
	}
	for _, path := range paths {
		script, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		env := scriptEnv()
		for number, line := range strings.Split(string(script), "\n") {
			if line == "" || line[0] == '#' {
				continue
			}
			source, want, _ := strings.Cut(line, " => ")
			if got := scriptAnswer(t, env, source); got != want {
				t.Errorf("%s:%d: %s => %s, want %s", path, number+1, source, got, want)
			}
		}
	}
}

func scriptEnv() *function.Env {
	session := &scriptSession{
		settings: map[string]string{"search_path": `"$user", public`}, counters: map[string]int64{},
	}
	return &function.Env{
		Env: types.Env{Zone: time.UTC}, Context: context.Background(), Session: session, Schema: &catalog.Schema{},
	}
}

type scriptSession struct {
	settings map[string]string
	counters map[string]int64
}

func (*scriptSession) User() string     { return "ann" }
func (*scriptSession) Database() string { return "shop" }
func (*scriptSession) ProcessID() int32 { return 7 }

func (s *scriptSession) Setting(name string) (string, error) {
	if value, found := s.settings[name]; found {
		return value, nil
	}
	return "", sqlerr.New(sqlerr.UndefinedObject, "no setting %q", name)
}

func (s *scriptSession) Set(name, value string, _ bool) error {
	s.settings[name] = value
	return nil
}

func (*scriptSession) Signal(processID int32, _ bool) (bool, error) { return processID == 7, nil }

func (s *scriptSession) NextIdentifiers(table string, n int) (int64, error) {
	s.counters[table] += int64(n)
	return s.counters[table] - int64(n) + 1, nil
}

var scriptTokens = regexp.MustCompile(`'(?:[^']|'')*'|"[^"]*"|::\w+(?:\[\])?|-?\d+(?:\.\d+)?|\w+|[(),]|[^\s\w(),']+`)

// scriptExpr evaluates as it parses. After an error it only parses.
type scriptExpr struct {
	t      *testing.T
	env    *function.Env
	source string
	tokens []string
	err    error
}

func scriptAnswer(t *testing.T, env *function.Env, source string) string {
	e := &scriptExpr{t: t, env: env, source: source, tokens: append(scriptTokens.FindAllString(source, -1), ")")}
	v := e.expression()
	switch {
	case len(e.tokens) != 1:
		t.Fatalf("cannot parse %s", source)
	case e.err != nil:
		return string(sqlerr.From(e.err).Code)
	}
	return e.show(v, 0) + " :: " + v.Type.String()
}

func (e *scriptExpr) show(v *types.Vector, i int) string {
	if v.IsNull(i) {
		return "NULL"
	}
	shown := string(types.AppendText(nil, &e.env.Env, v, i))
	if v.Type.Shape == types.Stamped {
		shown = string(types.AppendText(nil, &e.env.Env, &types.Vector{
			Type: v.Type.Kind.Array(), Spans: v.Spans, Elem: v.Elem,
		}, i))
		for _, stamp := range v.Stamps[v.Spans[i].Start:v.Spans[i].End] {
			shown += "@" + strconv.FormatInt(stamp, 10)
		}
	}
	return "[" + strings.ReplaceAll(shown, "\n", "↵") + "]"
}

func (e *scriptExpr) next() string {
	token := e.tokens[0]
	e.tokens = e.tokens[1:]
	return token
}

var scriptOperator = regexp.MustCompile(`^[^\w'"(),]+$`)

func (e *scriptExpr) expression() *types.Vector {
	var args []*types.Vector
	if !scriptOperator.MatchString(e.tokens[0]) {
		args = append(args, e.term())
		if !scriptOperator.MatchString(e.tokens[0]) {
			return args[0]
		}
	}
	name := e.next()
	return e.call(function.ResolveOperator, name, append(args, e.term()))
}

func (e *scriptExpr) term() *types.Vector {
	v := e.primary()
	for strings.HasPrefix(e.tokens[0], "::") {
		name, array := strings.CutSuffix(e.next()[2:], "[]")
		to, found := map[string]types.Type{
			"idset": types.Int8.Set(), "stringset": types.Text.Set(), "ns": types.TimestampNS.Type(),
		}[name]
		if !found {
			var err error
			if to, err = types.Lookup(name, nil); err != nil {
				e.t.Fatalf("%s: %v", e.source, err)
			}
		}
		if array {
			to.Shape = types.Array
		}
		v = e.cast(v, to)
	}
	return v
}

func (e *scriptExpr) primary() *types.Vector {
	switch token := e.next(); {
	case token == "(":
		defer e.next()
		return e.expression()
	case token == "NULL":
		return types.NullValue(types.Type{})
	case token == "true" || token == "false":
		return types.IntValue(types.Bool, types.BoolInt(token == "true"))
	case token[0] == '\'':
		return types.StringValue(types.Unknown,
			strings.NewReplacer("''", "'", "↵", "\n").Replace(token[1:len(token)-1]))
	case token[0] <= '9' && token[0] != '"':
		kind := types.Numeric
		if _, err := strconv.ParseInt(token, 10, 32); err == nil {
			kind = types.Int4
		} else if _, err := strconv.ParseInt(token, 10, 64); err == nil {
			kind = types.Int8
		}
		return e.cast(types.StringValue(types.Unknown, token), kind.Type())
	default:
		var args []*types.Vector
		for e.next() != ")" {
			if e.tokens[0] != ")" {
				args = append(args, e.expression())
			}
		}
		return e.call(function.Resolve, strings.Trim(token, `"`), args)
	}
}

func (e *scriptExpr) cast(v *types.Vector, to types.Type) *types.Vector {
	out := &types.Vector{}
	if e.err == nil {
		e.err = types.Cast(&e.env.Env, v, to, types.Explicit, out)
	}
	return out
}

func (e *scriptExpr) call(
	resolve func(string, []types.Type) (*function.Scalar, error), name string, args []*types.Vector,
) *types.Vector {
	out := &types.Vector{}
	var written []types.Type
	for _, arg := range args {
		written = append(written, arg.Type)
	}
	scalar, err := resolve(name, written)
	if e.err == nil {
		e.err = err
	}
	for k := 0; k < len(args) && e.err == nil; k++ {
		args[k] = e.cast(args[k], scalar.Args[k])
	}
	if e.err != nil {
		return out
	}
	kernel := scalar.New()
	if e.err = kernel(e.env, args, 1, out); e.err == nil && scalar.Volatility != function.Volatile {
		e.checkBatches(scalar, kernel, args, e.show(out, 0))
	}
	return out
}

// checkBatches repeats a call as a constant batch, and as a varying one whose middle row has a NULL
// over a zero in each argument in turn.
func (e *scriptExpr) checkBatches(scalar *function.Scalar, kernel function.Kernel, args []*types.Vector, want string) {
	out := &types.Vector{}
	for nulled := -1; nulled < len(args); nulled++ {
		if nulled >= 0 && !scalar.Strict {
			nulled = len(args)
		}
		var batch []*types.Vector
		for k, arg := range args {
			rows := &types.Vector{}
			rows.Repeat(arg, 0, 3)
			if k == nulled {
				rows.Reset(arg.Type, 0)
				rows.AppendRow(arg, 0)
				rows.AppendNull()
				rows.AppendRow(arg, 0)
			}
			rows.Const = rows.Const && nulled < len(args)
			batch = append(batch, rows)
		}
		middle := want
		if nulled >= 0 && scalar.Strict {
			middle = "NULL"
		}
		err := kernel(e.env, batch, 3, out)
		if err != nil || e.show(out, 0) != want || e.show(out, 1) != middle || e.show(out, 2) != want {
			e.t.Errorf("%s: %s differs in a batch with NULL in argument %d (error %v)", e.source, scalar.Name,
				nulled, err)
		}
	}
}
