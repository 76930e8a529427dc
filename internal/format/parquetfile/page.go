package parquetfile

import (
	"cmp"
	"hash/crc32"
	"math/bits"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"fbsql/internal/sqlerr"
)

const (
	// Statistics can make a page header as long as two values.
	usualHeaderBytes = 512
	maxHeaderBytes   = 16 << 20
	// A page may be this large even if the footer's total for its column is smaller.
	minPageLimitBytes    = 4 << 20
	maxDictionaryEntries = 1 << 24
	// entryBytes is the size of a value in a dictionary, and minPageCost what even an empty page counts as.
	entryBytes, minPageCost = 24, 1 << 10
)

// pageReader reads one column of one row group. An entry is a value, a NULL or an empty list.
type pageReader struct {
	file       *File
	column     *Column
	physical   physicalType
	meta       chunkMeta
	offset     int64 // of the next page
	dictionary []value
	loaded     int // bytes, which the caller may reset
	// held has the memory of the dictionary, which is dictionaryBytes, and of the current page.
	held            *reservation
	dictionaryBytes int64

	left                   int32 // entries in the current page
	repetition, definition rleDecoder
	nextValue              decoder
}

func (f *File) openPages(column *Column, chunk columnChunk, held *reservation) (pageReader, error) {
	p := pageReader{
		file: f, column: column, physical: physicalTypeOf(column.element), meta: chunk.Meta,
		offset: chunk.Meta.DataOffset, held: held,
	}
	if chunk.OtherFile != "" {
		return p, sqlerr.Unsupported("a Parquet column stored in another file")
	}
	if at := chunk.Meta.DictionaryOffset; at > 0 && (at < p.offset || p.offset == 0) {
		p.offset = at
	}
	return p, nil
}

// nextLevels moves to the next entry.
func (p *pageReader) nextLevels() (repetition, definition uint32, err error) {
	for p.left == 0 {
		if err := p.loadPage(); err != nil {
			return 0, 0, err
		}
	}
	p.left--
	repeated, defined := true, true
	if p.column.listDepth > 0 {
		repetition, repeated = p.repetition.next()
	}
	if p.column.valueLevel > 0 {
		definition, defined = p.definition.next()
	}
	if !repeated || !defined || repetition > 1 || definition > p.column.valueLevel {
		return 0, 0, damaged("a page has bad levels")
	}
	return repetition, definition, nil
}

func (p *pageReader) readHeader() (*format.PageHeader, error) {
	for size := int64(usualHeaderBytes); ; size *= 32 {
		rest := p.file.size - p.offset
		data, err := p.file.read(p.offset, min(size, rest))
		if err != nil {
			return nil, err
		}
		header := &format.PageHeader{}
		used, err := decodeThrift(data, header)
		if err == nil {
			p.offset += int64(used)
			return header, nil
		}
		if size >= min(rest, maxHeaderBytes) {
			return nil, damaged("cannot read the page header at offset %d: %v", p.offset, err)
		}
	}
}

func (p *pageReader) loadPage() error {
	header, err := p.readHeader()
	if err != nil {
		return err
	}
	stored, size := int64(header.CompressedPageSize), int(header.UncompressedPageSize)
	switch {
	case size < 0 || int64(size) > max(p.meta.UncompressedBytes, minPageLimitBytes):
		return damaged("the page at offset %d claims %d bytes", p.offset, size)
	case size > maxPageBytes || stored > maxPageBytes:
		return tooLarge("page", maxPageBytes)
	}
	bytes := max(stored, int64(size), minPageCost)
	if err := cmp.Or(p.file.reservePage(p.held, p.dictionaryBytes+bytes), p.file.countDecompressed(bytes)); err != nil {
		return err
	}
	data, err := p.file.read(p.offset, stored)
	if err != nil {
		return err
	}
	if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(data) {
		return damaged("the page at offset %d fails its checksum", p.offset)
	}
	p.offset += stored
	p.loaded += size
	switch {
	case header.Type == format.DictionaryPage && header.DictionaryPageHeader.Valid:
		return p.loadDictionary(header.DictionaryPageHeader.V.NumValues, data, size)
	case header.Type == format.DataPage && header.DataPageHeader.Valid:
		return p.loadV1(&header.DataPageHeader.V, data, size)
	case header.Type == format.DataPageV2 && header.DataPageHeaderV2.Valid:
		return p.loadV2(&header.DataPageHeaderV2.V, data, size)
	case header.Type == format.IndexPage:
		return nil
	}
	return damaged("the page before offset %d is of no known type", p.offset)
}

func (p *pageReader) loadDictionary(count int32, data []byte, size int) error {
	data, err := decompress(p.meta.Codec, data, size)
	switch {
	case err != nil:
		return err
	case p.dictionary != nil:
		return damaged("a column has a second dictionary")
	case count > maxDictionaryEntries:
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "Parquet dictionary has more than %d entries",
			maxDictionaryEntries)
	}
	entries := int64(max(count, 0)) * entryBytes
	p.dictionaryBytes = p.held.bytes + entries
	if err := cmp.Or(p.file.reservePage(p.held, p.dictionaryBytes), p.file.countDecompressed(entries)); err != nil {
		return err
	}
	p.dictionary = slices.Grow(p.dictionary, int(max(count, 0)))
	next := p.physical.plain(data)
	for range count {
		v, ok := next()
		if !ok {
			return damaged("a dictionary is cut short")
		}
		p.dictionary = append(p.dictionary, v)
	}
	return nil
}

// loadV1 reads a page whose levels are compressed with its values.
func (p *pageReader) loadV1(header *format.DataPageHeader, data []byte, size int) error {
	data, err := decompress(p.meta.Codec, data, size)
	if err != nil {
		return err
	}
	repeats, optional := p.column.listDepth > 0, p.column.valueLevel > 0
	badRepetition := repeats && header.RepetitionLevelEncoding != format.RLE
	badDefinition := optional && header.DefinitionLevelEncoding != format.RLE
	if badRepetition || badDefinition {
		return sqlerr.Unsupported("a Parquet page whose levels are not run-length encoded")
	}
	// Levels that are missing fail when they are read.
	var repetition, definition []byte
	if repeats {
		repetition, _ = takeSized(&data)
	}
	if optional {
		definition, _ = takeSized(&data)
	}
	return p.startPage(header.NumValues, repetition, definition, header.Encoding, data)
}

func (p *pageReader) loadV2(header *format.DataPageHeaderV2, data []byte, size int) (err error) {
	repetition, repeated := take(&data, int64(header.RepetitionLevelsByteLength))
	definition, defined := take(&data, int64(header.DefinitionLevelsByteLength))
	size -= len(repetition) + len(definition)
	if !repeated || !defined || size < 0 {
		return damaged("a page is shorter than its levels")
	}
	if !header.IsCompressed.Valid || header.IsCompressed.V {
		if data, err = decompress(p.meta.Codec, data, size); err != nil {
			return err
		}
	}
	return p.startPage(header.NumValues, repetition, definition, header.Encoding, data)
}

func (p *pageReader) startPage(
	entries int32, repetition, definition []byte, encoding format.Encoding, values []byte,
) (err error) {
	if entries < 0 {
		return damaged("a page has %d values", entries)
	}
	p.left = entries
	p.repetition = rleDecoder{data: repetition, width: 1}
	p.definition = rleDecoder{data: definition, width: uint(bits.Len32(p.column.valueLevel))}
	p.nextValue, err = p.physical.newDecoder(encoding, values, p.dictionary)
	return err
}
