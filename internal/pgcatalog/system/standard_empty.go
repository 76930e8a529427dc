package system

// These views of information_schema are empty, since fbsql has no such objects.
func init() {
	standardView(13241, "administrable_role_authorizations", nil, "grantee role_name:name is_grantable:varchar")
	standardView(13236, "applicable_roles", nil, "grantee role_name:name is_grantable:varchar")
	standardView(13245, "attributes", nil, `
		udt_catalog udt_schema udt_name attribute_name:name ordinal_position:int4 attribute_default is_nullable
		data_type:varchar character_maximum_length character_octet_length:int4 character_set_catalog
		character_set_schema character_set_name collation_catalog collation_schema collation_name:name numeric_precision
		numeric_precision_radix numeric_scale datetime_precision:int4 interval_type:varchar interval_precision:int4
		attribute_udt_catalog attribute_udt_schema attribute_udt_name scope_catalog scope_schema scope_name:name
		maximum_cardinality:int4 dtd_identifier:name is_derived_reference_attribute:varchar`)
	standardView(13280, "column_domain_usage", nil, `
		domain_catalog domain_schema domain_name table_catalog table_schema table_name column_name:name`)
	standardView(13310, "domain_constraints", nil, `
		constraint_catalog constraint_schema constraint_name domain_catalog domain_schema domain_name:name is_deferrable
		initially_deferred:varchar`)
	standardView(13320, "domains", nil, `
		domain_catalog domain_schema domain_name:name data_type:varchar character_maximum_length
		character_octet_length:int4 character_set_catalog character_set_schema character_set_name collation_catalog
		collation_schema collation_name:name numeric_precision numeric_precision_radix numeric_scale
		datetime_precision:int4 interval_type:varchar interval_precision:int4 domain_default:varchar udt_catalog
		udt_schema udt_name scope_catalog scope_schema scope_name:name maximum_cardinality:int4 dtd_identifier:name`)
	standardView(13515, "foreign_data_wrappers", nil, `
		foreign_data_wrapper_catalog foreign_data_wrapper_name authorization_identifier:name library_name
		foreign_data_wrapper_language:varchar`)
	standardView(13528, "foreign_servers", nil, `
		foreign_server_catalog foreign_server_name foreign_data_wrapper_catalog foreign_data_wrapper_name:name
		foreign_server_type foreign_server_version:varchar authorization_identifier:name`)
	standardView(13541, "foreign_tables", nil, `
		foreign_table_catalog foreign_table_schema foreign_table_name foreign_server_catalog foreign_server_name:name`)
	standardView(13339, "referential_constraints", nil, `
		constraint_catalog constraint_schema constraint_name unique_constraint_catalog unique_constraint_schema
		unique_constraint_name:name match_option update_rule delete_rule:varchar`)
	standardView(13386, "sequences", nil, `
		sequence_catalog sequence_schema sequence_name:name data_type:varchar numeric_precision numeric_precision_radix
		numeric_scale:int4 start_value minimum_value maximum_value increment cycle_option:varchar`)
	standardView(13435, "triggered_update_columns", nil, `
		trigger_catalog trigger_schema trigger_name event_object_catalog event_object_schema event_object_table
		event_object_column:name`)
	standardView(13440, "triggers", nil, `
		trigger_catalog trigger_schema trigger_name:name event_manipulation:varchar event_object_catalog
		event_object_schema event_object_table:name action_order:int4 action_condition action_statement
		action_orientation action_timing:varchar action_reference_old_table action_reference_new_table
		action_reference_old_row action_reference_new_row:name created:timestamptz`)
	standardView(13463, "user_defined_types", nil, `
		user_defined_type_catalog user_defined_type_schema user_defined_type_name:name user_defined_type_category
		is_instantiable is_final ordering_form ordering_category:varchar ordering_routine_catalog
		ordering_routine_schema ordering_routine_name:name reference_type data_type:varchar character_maximum_length
		character_octet_length:int4 character_set_catalog character_set_schema character_set_name collation_catalog
		collation_schema collation_name:name numeric_precision numeric_precision_radix numeric_scale
		datetime_precision:int4 interval_type:varchar interval_precision:int4 source_dtd_identifier
		ref_dtd_identifier:name`)
	standardView(13555, "user_mappings", nil,
		"authorization_identifier foreign_server_catalog foreign_server_name:name")
}
