// Package source opens the files and URLs that a statement names, if the server may read them.
// Every error that it returns, from opening or from reading, has a SQLSTATE or is its context's.
package source

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"fbsql/internal/sqlerr"
)

const maxLinks = 40

var (
	errNoImportDir = errors.New("the server has no import directory")
	errOutside     = errors.New("it is outside the import directory")
	errInDataDir   = errors.New("it is in the data directory")
	errSecret      = errors.New("it holds secrets of the server")
	errReplaced    = errors.New("it was replaced while being opened")
	errNotRegular  = errors.New("it is not a regular file")
)

// File is an open regular file.
type File struct {
	file *os.File
	name string
	// Size is the length that the file had when it was opened.
	Size int64
}

// OpenFile opens a regular file that is under importDir and not under dataDir, and is none of the secrets.
// A relative name starts at importDir.
func OpenFile(name, importDir, dataDir string, secrets ...string) (*File, error) {
	w := &walker{}
	defer w.close()
	if err := w.start(importDir, dataDir); err != nil {
		return nil, fileError(name, err)
	}
	file, size, err := w.open(name)
	if err != nil {
		return nil, fileError(name, err)
	}
	if slices.ContainsFunc(secrets, func(secret string) bool { return mayBeSameFile(file, secret) }) {
		file.Close()
		return nil, fileError(name, errSecret)
	}
	return &File{file: file, name: name, Size: size}, nil
}

func mayBeSameFile(file *os.File, path string) bool {
	opened, err := file.Stat()
	named, missing := os.Stat(path)
	return err != nil || missing == nil && os.SameFile(opened, named)
}

func (f *File) Read(p []byte) (int, error) {
	n, err := f.file.Read(p)
	return n, fileError(f.name, err)
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	return n, fileError(f.name, err)
}

// Close implements io.Closer.
func (f *File) Close() error { return f.file.Close() }

func fileError(name string, err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	if inPath := (*fs.PathError)(nil); errors.As(err, &inPath) {
		err = inPath.Err // the server's own paths are not the client's business
	}
	failure := sqlerr.New(sqlerr.IOError, "could not read file %q: %v", name, err)
	switch {
	case errors.Is(err, errNoImportDir), errors.Is(err, errOutside):
		failure.Code = sqlerr.InsufficientPrivilege
		failure.Hint = `The server reads files only under its --import-dir. psql's \copy sends a file from the client.`
	case errors.Is(err, errInDataDir), errors.Is(err, errSecret), errors.Is(err, errReplaced),
		errors.Is(err, fs.ErrPermission):
		failure.Code = sqlerr.InsufficientPrivilege
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		failure.Code = sqlerr.UndefinedFile
	case errors.Is(err, errNotRegular):
		failure.Code = sqlerr.WrongObjectType
	}
	return failure
}

// A walker follows a path one name at a time. os.Root would keep the path inside the import directory, but not
// out of the data directory. The walker compares each step with that by os.SameFile, so that no other spelling
// or link can reach it.
type walker struct {
	prefixes []string   // the absolute names of the import directory
	dirs     []*os.Root // from the import directory down to the current one
	dataDir  fs.FileInfo
}

func (w *walker) start(importDir, dataDir string) error {
	if importDir == "" {
		return errNoImportDir
	}
	absolute, err := filepath.Abs(importDir)
	if err != nil {
		return err
	}
	resolved, err := filepath.EvalSymlinks(absolute)
	if err != nil {
		return err
	}
	if w.dataDir, err = os.Stat(dataDir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for dir, below := resolved, ""; dir != below; dir, below = filepath.Dir(dir), dir {
		if info, err := os.Stat(dir); err == nil && os.SameFile(info, w.dataDir) {
			return errInDataDir
		}
	}
	root, err := os.OpenRoot(resolved)
	if err == nil {
		w.prefixes, w.dirs = []string{absolute, resolved}, []*os.Root{root}
	}
	return err
}

func (w *walker) close() { w.climbTo(0) }

// climbTo closes all but the first depth directories.
func (w *walker) climbTo(depth int) {
	for _, dir := range w.dirs[depth:] {
		dir.Close()
	}
	w.dirs = w.dirs[:depth]
}

func (w *walker) open(path string) (*os.File, int64, error) {
	names, err := w.split(path)
	for links := 0; err == nil && len(names) > 0; {
		name, dir := names[0], w.dirs[len(w.dirs)-1]
		names = names[1:]
		if name == ".." {
			err = w.climb()
			continue
		}
		var info fs.FileInfo
		info, err = dir.Lstat(name)
		switch {
		case err != nil:
		case os.SameFile(info, w.dataDir):
			err = errInDataDir
		case info.Mode()&fs.ModeSymlink != 0 && links == maxLinks:
			err = syscall.ELOOP
		case info.Mode()&fs.ModeSymlink != 0:
			links++
			names, err = w.follow(dir, name, names)
		case info.IsDir():
			err = w.descend(dir, name, info)
		case len(names) > 0:
			err = syscall.ENOTDIR
		case info.Mode().IsRegular():
			return openRegular(dir, name, info)
		}
	}
	if err == nil {
		err = errNotRegular
	}
	return nil, 0, err
}

// split returns the names in path, having gone back to the import directory if it is absolute.
func (w *walker) split(path string) ([]string, error) {
	if !filepath.IsAbs(path) {
		return strings.FieldsFunc(filepath.ToSlash(path), func(r rune) bool { return r == '/' }), nil
	}
	for _, prefix := range w.prefixes {
		if relative, err := filepath.Rel(prefix, path); err == nil && filepath.IsLocal(relative) {
			w.climbTo(1)
			return w.split(relative)
		}
	}
	return nil, errOutside
}

func (w *walker) climb() error {
	if len(w.dirs) == 1 {
		return errOutside
	}
	w.climbTo(len(w.dirs) - 1)
	return nil
}

// follow returns the names in a link's target, and then the rest.
func (w *walker) follow(dir *os.Root, link string, rest []string) ([]string, error) {
	target, err := dir.Readlink(link)
	if err != nil {
		return nil, err
	}
	names, err := w.split(target)
	return append(names, rest...), err
}

func (w *walker) descend(dir *os.Root, name string, checked fs.FileInfo) error {
	if name == "." {
		return nil
	}
	below, err := dir.OpenRoot(name)
	if err != nil {
		return err
	}
	w.dirs = append(w.dirs, below)
	if info, err := below.Stat("."); err != nil || !os.SameFile(info, checked) {
		return errReplaced
	}
	return nil
}

func openRegular(dir *os.Root, name string, checked fs.FileInfo) (*os.File, int64, error) {
	// A pipe put in the file's place would block the open for ever.
	file, err := dir.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, 0, err
	}
	info, err := file.Stat()
	if err != nil || !os.SameFile(info, checked) || !info.Mode().IsRegular() {
		file.Close()
		return nil, 0, errReplaced
	}
	return file, info.Size(), nil
}
