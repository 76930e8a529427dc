package proto

// The field numbers and enumerations of Pilosa's public.proto, by message.

// QueryRequest.
const (
	requestQueryField           = 1
	requestShardsField          = 2
	requestColumnAttrsField     = 3
	requestExcludeRowAttrsField = 6
	requestExcludeColumnsField  = 7
)

// ImportRequest. ImportValueRequest shares all but the numbers in the next block.
const (
	importIndexField      = 1
	importFieldField      = 2
	importShardField      = 3
	importRowIDsField     = 4
	importColumnIDsField  = 5
	importTimestampsField = 6
	importRowKeysField    = 7
	importColumnKeysField = 8
)

// ImportValueRequest.
const (
	importValueValuesField     = 6
	importValueColumnKeysField = 7
)

// QueryResponse.
const (
	responseErrorField       = 1
	responseResultsField     = 2
	responseColumnAttrsField = 3
)

// QueryResult.
const (
	resultRowField      = 1
	resultCountField    = 2
	resultPairsField    = 3
	resultChangedField  = 4
	resultValCountField = 5
	resultTypeField     = 6
	resultGroupsField   = 8
	resultRowsField     = 9
)

// The values of resultTypeField.
const (
	rowType      = 1
	pairsType    = 2
	valCountType = 3
	countType    = 4
	changedType  = 5
	groupsType   = 7
	rowsType     = 8
)

// Row.
const (
	rowColumnsField = 1
	rowAttrsField   = 2
	rowKeysField    = 3
)

// Pair.
const (
	pairIDField    = 1
	pairCountField = 2
	pairKeyField   = 3
)

// ValCount.
const (
	valCountValueField = 1
	valCountCountField = 2
)

// GroupCount.
const (
	groupRowsField  = 1
	groupCountField = 2
)

// FieldRow.
const (
	fieldRowNameField = 1
	fieldRowIDField   = 2
	fieldRowKeyField  = 3
)

// RowIdentifiers.
const (
	rowsIDsField  = 1
	rowsKeysField = 2
)

// ColumnAttrSet.
const (
	columnIDField    = 1
	columnAttrsField = 2
	columnKeyField   = 3
)

// Attr.
const (
	attrNameField   = 1
	attrTypeField   = 2
	attrStringField = 3
	attrIntField    = 4
	attrBoolField   = 5
	attrFloatField  = 6
)

// The values of attrTypeField.
const (
	attrString = 1
	attrInt    = 2
	attrBool   = 3
	attrFloat  = 4
)
