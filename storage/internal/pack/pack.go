// Package pack keeps packs, which are write-once files of fragments, and reads them in place. A pack is mapped and its
// descriptor closed, so neither open files nor memory limit how much is stored.
//
// A Store is safe for concurrent use.
package pack

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/edsrzf/mmap-go"

	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/paging"
)

// magic opens every pack. Its last byte is the format's version.
const (
	magic  = "fbsqlpk\x01"
	suffix = ".pack"
)

// HeaderLen is how many bytes of a pack come before its parts.
const HeaderLen = len(magic)

// ID names a pack. No pack has the ID 0.
type ID = uint64

// Store is a directory of packs.
type Store struct {
	fs  vfs.FS
	dir string

	mu     sync.Mutex
	lastID ID
	open   map[ID]contents
}

type contents struct {
	data   []byte
	mapped bool
}

// OpenStore opens a directory that exists, and returns the packs in it.
func OpenStore(fileSystem vfs.FS, dir string) (*Store, []ID, error) {
	names, err := fileSystem.List(dir)
	if err != nil {
		return nil, nil, err
	}
	s := &Store{fs: fileSystem, dir: dir, open: map[ID]contents{}}
	var ids []ID
	for _, name := range names {
		if id, err := strconv.ParseUint(strings.TrimSuffix(name, suffix), 10, 64); err == nil && name == fileName(id) {
			ids, s.lastID = append(ids, id), max(s.lastID, id)
		}
	}
	return s, ids, nil
}

func fileName(id ID) string { return fmt.Sprintf("%08d%s", id, suffix) }

// Path returns a pack's path.
func (s *Store) Path(id ID) string { return s.fs.PathJoin(s.dir, fileName(id)) }

// Put durably writes the parts as a new pack, and returns the offset of each.
func (s *Store) Put(parts [][]byte) (ID, []int64, error) {
	s.mu.Lock()
	s.lastID++
	id := s.lastID
	s.mu.Unlock()

	file, err := s.fs.Create(s.Path(id), vfs.WriteCategoryUnspecified)
	if err != nil {
		return 0, nil, err
	}
	offsets, err := write(file, parts)
	if err = errors.Join(err, file.Close()); err == nil {
		err = SyncDir(s.fs, s.dir)
	}
	if err != nil {
		return 0, nil, errors.Join(err, s.Remove(id))
	}
	return id, offsets, nil
}

func write(file vfs.File, parts [][]byte) ([]int64, error) {
	// A vfs.File may modify the bytes passed to Write, so parts pass through a buffer.
	buffer := append(make([]byte, 0, 256<<10), magic...)
	offsets, size := make([]int64, len(parts)), int64(len(magic))
	for i, part := range parts {
		offsets[i], size = size, size+int64(len(part))
		for len(part) > 0 {
			n := min(len(part), cap(buffer)-len(buffer))
			buffer, part = append(buffer, part[:n]...), part[n:]
			if len(buffer) == cap(buffer) {
				if _, err := file.Write(buffer); err != nil {
					return nil, err
				}
				buffer = buffer[:0]
			}
		}
	}
	if _, err := file.Write(buffer); err != nil {
		return nil, err
	}
	return offsets, file.Sync()
}

// SyncDir makes a directory's entries durable.
func SyncDir(fileSystem vfs.FS, dir string) error {
	handle, err := fileSystem.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(handle.Sync(), handle.Close())
}

// Read returns a whole pack. The bytes last until it is removed or the store closed.
func (s *Store) Read(id ID) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	file, ok := s.open[id]
	if !ok {
		var err error
		if file, err = s.load(s.Path(id)); errors.Is(err, fs.ErrNotExist) {
			return nil, sqlerr.New(sqlerr.DataCorrupted, "%s is missing", s.Path(id))
		} else if err != nil {
			return nil, err
		}
		s.open[id] = file
	}
	if len(file.data) < len(magic) || string(file.data[:len(magic)]) != magic {
		return nil, sqlerr.New(sqlerr.DataCorrupted,
			"%s is damaged at offset 0: it does not begin as a file of fragments", s.Path(id))
	}
	return file.data, nil
}

// Size returns the length of a pack that has been read.
func (s *Store) Size(id ID) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.open[id].data)
}

func (s *Store) load(path string) (contents, error) {
	file, err := s.fs.Open(path)
	if err != nil {
		return contents{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return contents{}, err
	}
	if file.Fd() == vfs.InvalidFd || info.Size() == 0 {
		data := make([]byte, info.Size())
		_, err := io.ReadFull(file, data)
		return contents{data: data}, err
	}
	osFile, err := os.Open(path)
	if err != nil {
		return contents{}, err
	}
	defer osFile.Close()
	data, err := mmap.Map(osFile, mmap.RDONLY, 0)
	paging.Expect(data[:min(len(data), HeaderLen)])
	return contents{data: data, mapped: true}, err
}

func (c contents) release() error {
	if !c.mapped {
		return nil
	}
	mapping := mmap.MMap(c.data)
	return mapping.Unmap()
}

// Remove deletes a pack that nothing reads any more.
func (s *Store) Remove(id ID) error {
	s.mu.Lock()
	file := s.open[id]
	delete(s.open, id)
	s.mu.Unlock()
	return errors.Join(file.release(), s.fs.Remove(s.Path(id)))
}

// Close unmaps all packs.
func (s *Store) Close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, file := range s.open {
		err = errors.Join(err, file.release())
	}
	clear(s.open)
	return err
}
