package system

import (
	"strconv"

	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
)

// What information_schema tells of routines.
func init() {
	standardView(13377, "routines", fillStandardRoutines, `
		specific_catalog specific_schema specific_name routine_catalog routine_schema routine_name:name
		routine_type:varchar module_catalog module_schema module_name udt_catalog udt_schema udt_name:name
		data_type:varchar character_maximum_length character_octet_length:int4 character_set_catalog
		character_set_schema character_set_name collation_catalog collation_schema collation_name:name numeric_precision
		numeric_precision_radix numeric_scale datetime_precision:int4 interval_type:varchar interval_precision:int4
		type_udt_catalog type_udt_schema type_udt_name scope_catalog scope_schema scope_name:name
		maximum_cardinality:int4 dtd_identifier:name routine_body=EXTERNAL routine_definition external_name
		external_language=INTERNAL parameter_style=GENERAL is_deterministic sql_data_access=MODIFIES is_null_call
		sql_path schema_level_routine=YES:varchar max_dynamic_result_sets=0:int4 is_user_defined_cast
		is_implicitly_invocable security_type=INVOKER:varchar to_sql_specific_catalog to_sql_specific_schema
		to_sql_specific_name:name as_locator=NO:varchar created last_altered:timestamptz new_savepoint_level
		is_udt_dependent=NO result_cast_from_data_type result_cast_as_locator:varchar result_cast_char_max_length
		result_cast_char_octet_length:int4 result_cast_char_set_catalog result_cast_char_set_schema
		result_cast_char_set_name result_cast_collation_catalog result_cast_collation_schema
		result_cast_collation_name:name result_cast_numeric_precision result_cast_numeric_precision_radix
		result_cast_numeric_scale result_cast_datetime_precision:int4 result_cast_interval_type:varchar
		result_cast_interval_precision:int4 result_cast_type_udt_catalog result_cast_type_udt_schema
		result_cast_type_udt_name result_cast_scope_catalog result_cast_scope_schema result_cast_scope_name:name
		result_cast_maximum_cardinality:int4 result_cast_dtd_identifier:name`)
	standardView(13334, "parameters", fillParameters, `
		specific_catalog specific_schema specific_name:name ordinal_position:int4 parameter_mode=IN is_result=NO
		as_locator=NO:varchar parameter_name:name data_type:varchar character_maximum_length character_octet_length:int4
		character_set_catalog character_set_schema character_set_name collation_catalog collation_schema
		collation_name:name numeric_precision numeric_precision_radix numeric_scale datetime_precision:int4
		interval_type:varchar interval_precision:int4 udt_catalog udt_schema udt_name scope_catalog scope_schema
		scope_name:name maximum_cardinality:int4 dtd_identifier:name parameter_default:varchar`)
}

func (r *rows) addRoutine(p *function.Routine) *rows {
	return r.add().qualified("specific", p.Namespace, p.Name+"_"+strconv.FormatUint(uint64(p.OID), 10))
}

// routineType is dataType for what may be a pseudo-type.
func (r *rows) routineType(prefix string, ref function.TypeRef) *rows {
	if t, found := types.FromOID(ref.OID); found {
		return r.dataType(prefix, t)
	}
	return r.qualified(prefix, object.Catalog, pseudoTypeName(ref)).text("data_type", ref.Name)
}

func fillStandardRoutines(r *rows) {
	for _, p := range function.Routines() {
		r.addRoutine(&p).qualified("routine", p.Namespace, p.Name).routineType("type_udt", p.Result).
			text("dtd_identifier", "0").text("routine_definition", p.Name).
			yesNo("is_deterministic", p.Volatility == function.Immutable).yesNo("is_null_call", p.Strict)
		if p.Kind != function.AggregateKind && p.Kind != function.WindowKind {
			r.text("routine_type", "FUNCTION")
		}
	}
}

func fillParameters(r *rows) {
	for _, p := range function.Routines() {
		for i, arg := range p.Args {
			r.addRoutine(&p).count("ordinal_position", i+1).routineType("udt", arg).
				text("dtd_identifier", strconv.Itoa(i+1))
		}
	}
}
