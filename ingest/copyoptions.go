package ingest

import (
	"slices"
	"strings"

	"fbsql/internal/ast"
	"fbsql/internal/format/charset"
	"fbsql/internal/sqlerr"
)

type copyFormat string

const (
	copyText   copyFormat = "text"
	copyCSV    copyFormat = "csv"
	copyBinary copyFormat = "binary"
)

// copyOptions are the options of PostgreSQL 15's COPY, with its errors.
type copyOptions struct {
	format                         copyFormat
	delimiter, null, quote, escape string
	header, matchHeader            bool
	charset                        *charset.Charset
	// These have an entry for each field.
	forceQuote, forceNotNull, forceNull []bool

	given map[string]ast.Option
}

func parseCopyOptions(stmt *ast.Copy, fields []Field) (copyOptions, error) {
	o := copyOptions{format: copyText, charset: charset.UTF8, given: map[string]ast.Option{}}
	if err := checkRepeated(stmt.Options); err != nil {
		return o, err
	}
	for _, option := range stmt.Options {
		if err := o.set(option); err != nil {
			return o, sqlerr.At(err, option.Offset())
		}
		o.given[option.Name] = option
	}
	o.setCharacters()
	if err := o.check(stmt.From); err != nil {
		return o, err
	}
	var err error
	if o.forceQuote, err = o.namedFields("force_quote", fields); err != nil {
		return o, err
	}
	if o.forceNotNull, err = o.namedFields("force_not_null", fields); err != nil {
		return o, err
	}
	o.forceNull, err = o.namedFields("force_null", fields)
	return o, err
}

func (o *copyOptions) set(option ast.Option) error {
	switch option.Name {
	case "format", "encoding", "delimiter", "null", "quote", "escape":
		if !option.HasValue {
			return sqlerr.New(sqlerr.SyntaxError, "%s requires a parameter", option.Name)
		}
		return o.setNamed(option)
	case "header":
		o.matchHeader = strings.EqualFold(option.Value, "match")
		on, valid := booleanOption(option)
		o.header = on || o.matchHeader
		if !valid && !o.matchHeader {
			return sqlerr.New(sqlerr.SyntaxError, `header requires a Boolean value or "match"`)
		}
	case "freeze": // rows never need freezing here
		if _, valid := booleanOption(option); !valid {
			return sqlerr.New(sqlerr.SyntaxError, "freeze requires a Boolean value")
		}
	case "force_quote", "force_not_null", "force_null":
		if len(option.Columns) == 0 || isStar(option) && option.Name != "force_quote" {
			return sqlerr.New(sqlerr.InvalidParameterValue, "argument to option %q must be a list of column names",
				option.Name)
		}
	default:
		return sqlerr.New(sqlerr.SyntaxError, "option %q not recognized", option.Name)
	}
	return nil
}

// setNamed takes the options whose value is the name of something.
func (o *copyOptions) setNamed(option ast.Option) error {
	switch option.Name {
	case "format":
		o.format = copyFormat(option.Value)
		if o.format != copyText && o.format != copyCSV && o.format != copyBinary {
			return sqlerr.New(sqlerr.InvalidParameterValue, "COPY format %q not recognized", option.Value)
		}
	case "encoding":
		var known bool
		o.charset, known = charset.Lookup(option.Value)
		if !known || o.charset.IsUTF16() {
			return sqlerr.New(sqlerr.InvalidParameterValue,
				`argument to option "encoding" must be a valid encoding name`)
		}
	}
	return nil
}

func booleanOption(option ast.Option) (on, valid bool) {
	if !option.HasValue {
		return true, option.Columns == nil
	}
	switch strings.ToLower(option.Value) {
	case "true", "on", "1":
		return true, true
	case "false", "off", "0":
		return false, true
	}
	return false, false
}

func isStar(option ast.Option) bool { return slices.Equal(option.Columns, []string{"*"}) }

func (o *copyOptions) has(name string) bool {
	_, ok := o.given[name]
	return ok
}

func (o *copyOptions) setCharacters() {
	valueOr := func(name, fallback string) string {
		if option, ok := o.given[name]; ok {
			return option.Value
		}
		return fallback
	}
	if o.format == copyCSV {
		o.delimiter, o.null = valueOr("delimiter", ","), valueOr("null", "")
	} else {
		o.delimiter, o.null = valueOr("delimiter", "\t"), valueOr("null", `\N`)
	}
	o.quote = valueOr("quote", `"`)
	o.escape = valueOr("escape", o.quote)
}

// check applies PostgreSQL's rules in its order.
func (o *copyOptions) check(from bool) error {
	const syntax, invalid, unsupported = sqlerr.SyntaxError, sqlerr.InvalidParameterValue, sqlerr.FeatureNotSupported
	binary, csv := o.format == copyBinary, o.format == copyCSV
	for _, rule := range []struct {
		broken  bool
		code    sqlerr.Code
		message string
	}{
		{o.matchHeader && !from, unsupported, `cannot use "match" with HEADER in COPY TO`},
		{binary && o.has("delimiter"), syntax, "cannot specify DELIMITER in BINARY mode"},
		{binary && o.has("null"), syntax, "cannot specify NULL in BINARY mode"},
		{len(o.delimiter) != 1, unsupported, "COPY delimiter must be a single one-byte character"},
		{strings.ContainsAny(o.delimiter, "\r\n"), invalid, "COPY delimiter cannot be newline or carriage return"},
		{strings.ContainsAny(o.null, "\r\n"), invalid,
			"COPY null representation cannot use newline or carriage return"},
		{!csv && strings.Contains(`\.abcdefghijklmnopqrstuvwxyz0123456789`, o.delimiter), invalid,
			`COPY delimiter cannot be "` + o.delimiter + `"`},
		{binary && o.header, unsupported, "cannot specify HEADER in BINARY mode"},
		{!csv && o.has("quote"), unsupported, "COPY quote available only in CSV mode"},
		{len(o.quote) != 1, unsupported, "COPY quote must be a single one-byte character"},
		{csv && o.delimiter == o.quote, invalid, "COPY delimiter and quote must be different"},
		{!csv && o.has("escape"), unsupported, "COPY escape available only in CSV mode"},
		{len(o.escape) != 1, unsupported, "COPY escape must be a single one-byte character"},
		{strings.ContainsAny(o.quote+o.escape, "\r\n"), invalid,
			"COPY quote and escape cannot be newline or carriage return"},
		{!csv && o.has("force_quote"), unsupported, "COPY force quote available only in CSV mode"},
		{from && o.has("force_quote"), unsupported, "COPY force quote only available using COPY TO"},
		{!csv && o.has("force_not_null"), unsupported, "COPY force not null available only in CSV mode"},
		{!from && o.has("force_not_null"), unsupported, "COPY force not null only available using COPY FROM"},
		{!csv && o.has("force_null"), unsupported, "COPY force null available only in CSV mode"},
		{!from && o.has("force_null"), unsupported, "COPY force null only available using COPY FROM"},
		{strings.Contains(o.null, o.delimiter), unsupported,
			"COPY delimiter must not appear in the NULL specification"},
		{csv && strings.Contains(o.null, o.quote), unsupported,
			"CSV quote character must not appear in the NULL specification"},
	} {
		if rule.broken {
			return sqlerr.New(rule.code, "%s", rule.message)
		}
	}
	return nil
}

// namedFields tells for each field whether an option lists it.
func (o *copyOptions) namedFields(name string, fields []Field) ([]bool, error) {
	option := o.given[name]
	if isStar(option) {
		return slices.Repeat([]bool{true}, len(fields)), nil
	}
	named := make([]bool, len(fields))
	for _, column := range option.Columns {
		switch i := slices.IndexFunc(fields, func(f Field) bool { return f.Name == column }); {
		case i < 0:
			return nil, sqlerr.New(sqlerr.InvalidColumnReference, "%s column %q not referenced by COPY",
				strings.ToUpper(name), column).At(option.Offset())
		case named[i]:
			return nil, sqlerr.New(sqlerr.DuplicateColumn, "column %q specified more than once", column).
				At(option.Offset())
		default:
			named[i] = true
		}
	}
	return named, nil
}
