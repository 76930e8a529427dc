package function

import (
	"fmt"
	"math"
	"runtime"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/internal/version"
)

func init() {
	name, void := types.Name.Type(), types.Void.Type()
	define("version", takes().gives(text), env0(func(*Env) (string, error) {
		return fmt.Sprintf("PostgreSQL 15.0 (fbsql %s) on %s-%s, compiled by %s, %d-bit",
			version.Number, runtime.GOARCH, runtime.GOOS, runtime.Version(), strconv.IntSize), nil
	})).stable()
	define("current_user session_user user current_role", takes().gives(name),
		env0(func(env *Env) (string, error) { return env.Session.User(), nil })).stable()
	define("current_database current_catalog", takes().gives(name),
		env0(func(env *Env) (string, error) { return env.Session.Database(), nil })).stable()
	define("pg_backend_pid", takes().gives(int4),
		env0(func(env *Env) (int64, error) { return int64(env.Session.ProcessID()), nil })).stable()
	define("current_schema", takes().gives(name), perRow(currentSchema)).stable()
	define("current_schemas", takes(boolean).gives(types.Name.Array()), buildList(currentSchemas)).stable()
	define("current_setting", takes(text).maybe(boolean).gives(text), perRow(currentSetting)).stable()
	define("set_config", takes(text, text, boolean).gives(text), perRow(setConfig)).onNull().volatile()
	define("pg_cancel_backend", takes(int4).gives(boolean), signalBackend(false)).volatile()
	define("pg_terminate_backend", takes(int4).gives(boolean), signalBackend(true)).volatile()
	define("pg_sleep", takes(float8).gives(void), env1(sleep)).volatile()
	define("pg_sleep_for", takes(intervalT).gives(void), env1(func(env *Env, d types.Duration) (string, error) {
		return sleep(env, floatSeconds(d))
	})).volatile()
	// Nothing waits for a lock.
	define("pg_blocking_pids", takes(int4).gives(types.Int4.Array()),
		buildList(func(*listBuilder, []*types.Vector, int, *types.Vector) error { return nil }))
	// No function takes an advisory lock, so there are none to release. Pools call this regardless.
	define("pg_advisory_unlock_all", takes().gives(void), env0(func(*Env) (string, error) { return "", nil })).
		volatile()

	define("pg_size_pretty", takes(numeric).gives(text), try1(prettySize))
	define("pg_encoding_to_char", takes(int4).gives(name), map1(encodingName))
	define("format_type", takes(types.OID.Type(), int4).gives(text), perRow(formatType)).onNull()
}

func currentSchema(env *Env, _ []*types.Vector, i int, out *types.Vector) error {
	if path := ScopeOf(env).CurrentSchemas(false); len(path) == 0 {
		out.SetNull(i)
	} else {
		out.Strings[i] = path[0]
	}
	return nil
}

func currentSchemas(b *listBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	for _, name := range ScopeOf(b.env).CurrentSchemas(args[0].IsTrue(i)) {
		b.members.AppendString(name)
	}
	return nil
}

func currentSetting(env *Env, args []*types.Vector, i int, out *types.Vector) (err error) {
	out.Strings[i], err = env.Session.Setting(args[0].Strings[i])
	if len(args) > 1 && args[1].IsTrue(i) && sqlerr.Is(err, sqlerr.UndefinedObject) {
		out.SetNull(i)
		return nil
	}
	return err
}

func setConfig(env *Env, args []*types.Vector, i int, out *types.Vector) (err error) {
	switch {
	case args[0].IsNull(i):
		return sqlerr.New(sqlerr.NullValueNotAllowed, "SET requires parameter name")
	case args[1].IsNull(i):
		return sqlerr.Unsupported("set_config with a NULL value").WithHint("Use RESET.")
	}
	// The setting outlives the snapshot that its strings may point into.
	name := strings.Clone(args[0].Strings[i])
	if err = env.Session.Set(name, strings.Clone(args[1].Strings[i]), args[2].IsTrue(i)); err == nil {
		out.Strings[i], err = env.Session.Setting(name)
	}
	return err
}

func signalBackend(terminate bool) body {
	return env1(func(env *Env, processID int64) (int64, error) {
		exists, err := env.Session.Signal(int32(processID), terminate)
		return types.BoolInt(exists), err
	})
}

func sleep(env *Env, seconds float64) (string, error) {
	if seconds > 0 {
		select {
		case <-time.After(time.Duration(min(seconds, math.MaxInt32) * float64(time.Second))):
		case <-env.Context.Done():
		}
	}
	return "", env.Context.Err()
}

// prettySize moves to the next unit once the number would reach ten of it.
func prettySize(size types.Decimal) (string, error) {
	limit := types.Decimal{Coef: 10 << 10}
	if size.Abs().Cmp(limit) < 0 {
		return size.String() + " bytes", nil
	}
	var pretty string
	for k, unit := range []string{"kB", "MB", "GB", "TB", "PB"} {
		halves, err := wholeQuotient(size, types.Decimal{Coef: 512 << (10 * k)})
		if err != nil {
			return "", err
		}
		units, err := halves.Mul(types.Decimal{Coef: 5, Scale: 1})
		units = units.Round(0)
		pretty = units.String() + " " + unit
		if err != nil || units.Abs().Cmp(limit) < 0 {
			return pretty, err
		}
	}
	return pretty, nil
}

// encodingNames are in the order of PostgreSQL's numbers.
var encodingNames = strings.Fields(`SQL_ASCII EUC_JP EUC_CN EUC_KR EUC_TW EUC_JIS_2004 UTF8 MULE_INTERNAL
	LATIN1 LATIN2 LATIN3 LATIN4 LATIN5 LATIN6 LATIN7 LATIN8 LATIN9 LATIN10 WIN1256 WIN1258 WIN866 WIN874 KOI8R
	WIN1251 WIN1252 ISO_8859_5 ISO_8859_6 ISO_8859_7 ISO_8859_8 WIN1250 WIN1253 WIN1254 WIN1255 WIN1257 KOI8U
	SJIS BIG5 GBK UHC GB18030 JOHAB SHIFT_JIS_2004`)

func encodingName(number int64) string {
	if number < 0 || number >= int64(len(encodingNames)) {
		return ""
	}
	return encodingNames[number]
}

func formatType(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	if args[0].IsNull(i) {
		out.SetNull(i)
		return nil
	}
	oid := uint32(args[0].Ints[i])
	t, found := types.FromOID(oid)
	if !args[1].IsNull(i) && args[1].Ints[i] >= 0 {
		t.Mod = int32(min(args[1].Ints[i]+1, math.MaxInt32))
	}
	switch {
	case oid == 0:
		out.Strings[i] = "-"
	case t == types.Bpchar.Type() && !args[1].IsNull(i):
		// The bare word "character" would mean a length of 1.
		out.Strings[i] = "bpchar"
	case found:
		out.Strings[i] = t.String()
	default:
		out.Strings[i] = pseudoTypeName(oid)
	}
	return nil
}

func pseudoTypeName(oid uint32) string {
	for _, ref := range pseudoTypeRefs {
		if ref.OID == oid {
			return ref.Name
		}
	}
	return "???"
}
