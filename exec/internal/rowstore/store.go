// Package rowstore holds an operator's rows in chunks, which go to a temporary file when memory is short.
//
// Chunks have one size and are reused between statements, so holding rows neither copies them as they
// grow nor leaves work for the garbage collector. A Store is safe for concurrent use. A Buffer and a
// Partitioner each serve one goroutine.
package rowstore

import (
	"errors"
	"io"
	"sync"

	"fbsql/internal/memory"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// ChunkRows is the size of a chunk: small enough that one for each partition fits a modest limit.
const ChunkRows = 1024

// maxSpillFactor is how many times its statement's memory a store may write, so that a runaway statement
// ends before it has filled the disk.
const maxSpillFactor = 64

// File is a temporary file, which closing removes.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}

// Store is the memory and the temporary file of one operator.
type Store struct {
	// Account is charged for the chunks that are in memory.
	Account *memory.Account
	create  func() (File, error)

	mu      sync.Mutex
	file    File
	end     int64
	buffers []*Buffer
}

// New returns a store that calls create when it first spills. If that is nil, it never does.
func New(account *memory.Account, create func() (File, error)) *Store {
	return &Store{Account: account, create: create}
}

// ShouldSpill reports whether memory is short, and the store holds enough of it for spilling to help.
func (s *Store) ShouldSpill() bool {
	return s.create != nil && s.Account.IsShort() && s.Account.Used() >= s.Account.Limit()/16
}

// SpilledBytes returns how much has been written to the file.
func (s *Store) SpilledBytes() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.end
}

// Close releases all buffers and the account, and removes the file.
func (s *Store) Close() {
	for _, b := range s.buffers {
		b.Release()
	}
	s.Account.Close()
	if s.file != nil {
		_ = s.file.Close() // All that was wanted has been read.
	}
}

// write appends to the file, and returns the offset.
func (s *Store) write(data []byte) (offset int64, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.end/maxSpillFactor > s.Account.Limit() {
		return 0, sqlerr.New(sqlerr.OutOfMemory, "the statement needs over %d times its memory, even on disk",
			maxSpillFactor).WithHint("Narrow the query, or raise --query-memory.")
	}
	if s.file == nil {
		file, err := s.create()
		if err != nil {
			return 0, err
		}
		s.file = file
	}
	offset, s.end = s.end, s.end+int64(len(data))
	_, err = s.file.WriteAt(data, offset)
	return offset, err
}

func (s *Store) read(offset int64, size int) ([]byte, error) {
	data := make([]byte, size)
	n, err := s.file.ReadAt(data, offset)
	if n == size && errors.Is(err, io.EOF) {
		err = nil
	}
	return data, err
}

// spareVectors has, for each class of scalars, vectors with room for a chunk.
var spareVectors [types.ListClass]sync.Pool

func takeVector(t types.Type) *types.Vector {
	if !t.IsList() {
		if v, ok := spareVectors[t.Class()].Get().(*types.Vector); ok {
			v.Reset(t, 0)
			return v
		}
	}
	v := types.NewVector(t, 0)
	v.Reserve(ChunkRows)
	return v
}

func giveBack(v *types.Vector) {
	if !v.Type.IsList() {
		clear(v.Strings) // They would keep their bytes alive.
		spareVectors[v.Type.Class()].Put(v)
	}
}
