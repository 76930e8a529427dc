package types

// kindInfo holds everything that defines a kind, except its casts.
type kindInfo struct {
	name          string // pg_type.typname
	sqlName       string // as format_type prints it
	oid, arrayOID uint32
	size          int16
	category      byte
	preferred     bool
	codec
	modifier *modifier
}

// codec holds a kind's text and binary forms. Its readers append one value to out, or nothing on
// error, and leave the type's Mod to their caller.
type codec struct {
	parse   func(env *Env, s string, out *Vector) error
	print   func(buf []byte, env *Env, v *Vector, i int) []byte
	receive func(env *Env, b []byte, out *Vector) error
	send    func(buf []byte, env *Env, v *Vector, i int) []byte
}

// modifier gives meaning to a kind's Mod.
type modifier struct {
	// declare turns the numbers written after the type's name into a Mod.
	declare func(k Kind, mods []int) (int32, error)
	// format writes them back, with their parentheses.
	format func(t Type) string
	// fit makes value i of v, which is not NULL, obey the Mod of v.Type.
	fit func(v *Vector, i int, how Coercion) error
}

const (
	kindCount = Void + 1

	unknownOID    = 705
	int2VectorOID = 22
	oidVectorOID  = 30
	varying       = -1
)

// kinds is filled by init, because the codecs read it to name types in their errors.
var kinds [kindCount]kindInfo

func init() {
	kinds = [kindCount]kindInfo{
		Unknown: {"unknown", "unknown", 25, 1009, varying, 'X', false, textCodec, nil},
		Bool:    {"bool", "boolean", 16, 1000, 1, 'B', true, boolCodec, nil},
		Int2:    {"int2", "smallint", 21, 1005, 2, 'N', false, integerCodec, nil},
		Int4:    {"int4", "integer", 23, 1007, 4, 'N', false, integerCodec, nil},
		Int8:    {"int8", "bigint", 20, 1016, 8, 'N', false, integerCodec, nil},
		Date:    {"date", "date", 1082, 1182, 4, 'D', false, dateCodec, nil},
		Time:    {"time", "time without time zone", 1083, 1183, 8, 'D', false, timeCodec, &fractionModifier},
		Timestamp: {"timestamp", "timestamp without time zone", 1114, 1115, 8, 'D', false, timestampCodec,
			&fractionModifier},
		TimestampTZ: {"timestamptz", "timestamp with time zone", 1184, 1185, 8, 'D', true, timestampCodec,
			&fractionModifier},
		TimestampNS:  {"timestamptz", "timestamp with time zone", 1184, 1185, 8, 'D', false, timestampCodec, nil},
		OID:          {"oid", "oid", 26, 1028, 4, 'N', true, oidCodec, nil},
		RegClass:     {"regclass", "regclass", 2205, 2210, 4, 'N', false, objectCodec, nil},
		RegType:      {"regtype", "regtype", 2206, 2211, 4, 'N', false, objectCodec, nil},
		RegProc:      {"regproc", "regproc", 24, 1008, 4, 'N', false, objectCodec, nil},
		RegNamespace: {"regnamespace", "regnamespace", 4089, 4090, 4, 'N', false, objectCodec, nil},
		Float4:       {"float4", "real", 700, 1021, 4, 'N', false, floatCodec, nil},
		Float8:       {"float8", "double precision", 701, 1022, 8, 'N', true, floatCodec, nil},
		Numeric:      {"numeric", "numeric", 1700, 1231, varying, 'N', false, numericCodec, &numericModifier},
		Interval:     {"interval", "interval", 1186, 1187, 16, 'T', true, intervalCodec, &intervalModifier},
		Text:         {"text", "text", 25, 1009, varying, 'S', true, textCodec, &hiddenLengthModifier},
		Varchar:      {"varchar", "character varying", 1043, 1015, varying, 'S', false, textCodec, &lengthModifier},
		Bpchar:       {"bpchar", "character", 1042, 1014, varying, 'S', false, textCodec, &lengthModifier},
		Name:         {"name", "name", 19, 1003, 64, 'S', false, nameCodec, nil},
		Char:         {"char", `"char"`, 18, 1002, 1, 'Z', false, charCodec, nil},
		Bytea:        {"bytea", "bytea", 17, 1001, varying, 'U', false, byteaCodec, nil},
		UUID:         {"uuid", "uuid", 2950, 2951, 16, 'U', false, uuidCodec, nil},
		JSON:         {"json", "json", 114, 199, varying, 'U', false, jsonCodec, nil},
		Void:         {"void", "void", 2278, 0, 4, 'P', false, voidCodec, nil},
	}
	for _, t := range All() {
		typesByOID[t.OID()] = t
		if t.Shape == Array {
			typesByName["_"+t.ShortName()] = t
			continue
		}
		typesByName[t.String()] = t
		if t.Shape == Scalar && t.Kind != Char {
			typesByName[t.ShortName()] = t
		}
	}
}

var typesByOID = map[uint32]Type{0: {}, unknownOID: {}}

// All returns every type that pg_type lists. No two have the same OID.
func All() []Type {
	all := []Type{{Kind: Int2, Shape: ZeroBased}, {Kind: OID, Shape: ZeroBased}}
	for k := Bool; k < kindCount; k++ {
		if k == TimestampNS {
			continue
		}
		all = append(all, k.Type())
		if kinds[k].arrayOID != 0 {
			all = append(all, k.Array())
		}
	}
	return all
}

// FromOID returns the type that has this OID. Zero, which clients send for "any", is Unknown.
func FromOID(oid uint32) (Type, bool) {
	t, ok := typesByOID[oid]
	return t, ok
}

// OID returns the number by which clients know t. They see Unknown as text and a set as an array.
func (t Type) OID() uint32 {
	switch {
	case t.Shape == Scalar:
		return kinds[t.Kind].oid
	case t.Shape != ZeroBased:
		return kinds[t.Kind].arrayOID
	case t.Kind == Int2:
		return int2VectorOID
	}
	return oidVectorOID
}

// Size returns pg_type.typlen, which is -1 if values vary in size.
func (t Type) Size() int16 {
	if t.IsList() {
		return varying
	}
	return kinds[t.Kind].size
}

// Category returns pg_type.typcategory.
func (t Type) Category() byte {
	if t.IsList() {
		return 'A'
	}
	return kinds[t.Kind].category
}

// Preferred returns pg_type.typispreferred.
func (t Type) Preferred() bool { return !t.IsList() && kinds[t.Kind].preferred }

// ShortName returns pg_type.typname of t's scalar kind.
func (t Type) ShortName() string { return kinds[t.Kind].name }
