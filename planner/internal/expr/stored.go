package expr

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// A view or default is stored as text and bound anew for each statement. Its literals must still mean
// what they meant to whoever defined it, so they are read in the catalog.Origin that is stored with it.

// InFormat1Text reports whether the text being bound was stored before origins were.
func (b Builder) InFormat1Text() bool { return b.View != nil && b.View.Origin == nil }

// storedLiteral returns the value of a literal of a view or default, or nil if it is read as any other.
func (b Builder) storedLiteral(e *plan.Expr, to types.Type, how types.Coercion) *plan.Expr {
	origin := b.Defining
	if b.View != nil {
		origin = b.View.Origin
	}
	switch {
	case e.Type.Kind != types.Unknown || e.Value.IsNull(0) || !DependsOnConnection(to):
		return nil
	case b.InFormat1Text() && to.Category() == 'D':
		if seconds := b.format1Seconds(e); seconds != nil {
			return b.TryConvert(seconds, to, types.Assignment)
		}
		return nil
	case origin == nil:
		return nil
	case to.Kind == types.RegClass:
		return b.storedClasses(e, to, origin)
	}
	env := b.Env.Env
	zone, err := types.SessionZone(origin.Zone)
	Check(nil, err)
	env.Zone, env.Now = zone, origin.Time
	value := &types.Vector{}
	Check(ast.Pos(e.Pos), types.Cast(&env, e.Value, to, how, value))
	if to.Shape == types.Stamped {
		// Members that are written without a stamp get the time of each write.
		later := &types.Vector{}
		env.Now = env.Now.Add(time.Second)
		if types.Cast(&env, e.Value, to, how, later) != nil || !slices.Equal(value.Stamps, later.Stamps) {
			return nil
		}
	}
	return &plan.Expr{Op: plan.Const, Type: to, Value: value, Pos: e.Pos}
}

// storedClasses returns the relations that a literal named when it was defined, whatever the search
// path is now and whatever they are called. If one has been dropped, the names are looked up again.
func (b Builder) storedClasses(e *plan.Expr, to types.Type, origin *catalog.Origin) *plan.Expr {
	text, value := e.Value.Strings[0], &types.Vector{}
	if origin == b.Defining {
		Check(ast.Pos(e.Pos), types.Cast(&b.Env.Env, e.Value, to, types.Explicit, value))
		if origin.Classes == nil {
			origin.Classes = map[string]string{}
		}
		origin.Classes[text] = string(types.AppendText(nil, nil, value, 0))
	}
	oids := types.StringValue(types.Unknown, origin.Classes[text])
	if oids.Strings[0] == "" || types.Cast(nil, oids, to, types.Explicit, value) != nil {
		return nil
	}
	members := value
	if to.IsList() {
		members = value.Elem
	}
	for i, oid := range members.Ints {
		if _, exists := b.Env.Objects.ObjectName(types.RegClass, uint32(oid)); !exists && !members.IsNull(i) {
			return nil
		}
	}
	return &plan.Expr{Op: plan.Const, Type: to, Value: value, Pos: e.Pos}
}

// format1Seconds returns a literal of digits that are no date as an integer, or else nil. Format 1 read
// them as Unix seconds, however few they were.
func (b Builder) format1Seconds(e *plan.Expr) *plan.Expr {
	if e.Op != plan.Const || !e.Type.Is(types.Unknown) || e.Value.IsNull(0) {
		return nil
	}
	text := e.Value.Strings[0]
	seconds, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil || types.ParseText(nil, text, types.NewVector(types.TimestampTZ.Type(), 0)) == nil {
		return nil
	}
	return IntConstant(seconds)
}

// KeepFormat1Instants applies format1Seconds to the arguments of FeatureBase's functions of time,
// which take an instant as text or as an integer.
func (b Builder) KeepFormat1Instants(name string, args []*plan.Expr) {
	if !b.InFormat1Text() || !strings.HasPrefix(name, "datetime") && name != "date_trunc" {
		return
	}
	for i, arg := range args {
		args[i] = cmp.Or(b.format1Seconds(arg), arg)
	}
}
