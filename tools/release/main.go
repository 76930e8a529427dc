// Command release builds an archive of fbsql for each system into dist/, with their checksums. Run it
// from the root of the repository. Arguments such as linux/arm64 choose the systems.
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"fbsql/internal/version"
)

const outputDir = "dist"

var systems = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64"}

func main() {
	log.SetFlags(0)
	if len(os.Args) > 1 {
		systems = os.Args[1:]
	}
	if err := os.MkdirAll(outputDir, 0o755); err != nil {
		log.Fatal(err)
	}
	var checksums []byte
	for _, system := range systems {
		name, archive, err := build(system)
		if err == nil {
			err = os.WriteFile(filepath.Join(outputDir, name), archive, 0o644)
		}
		if err != nil {
			log.Fatalf("%s: %v", system, err)
		}
		fmt.Println(filepath.Join(outputDir, name))
		checksums = fmt.Appendf(checksums, "%x  %s\n", sha256.Sum256(archive), name)
	}
	if err := os.WriteFile(filepath.Join(outputDir, "SHA256SUMS"), checksums, 0o644); err != nil {
		log.Fatal(err)
	}
}

func build(system string) (name string, archive []byte, err error) {
	goos, goarch, _ := strings.Cut(system, "/")
	name = fmt.Sprintf("fbsql-%s-%s-%s", version.Number, goos, goarch)
	staging, err := os.MkdirTemp("", "fbsql-release-")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(staging)
	root := filepath.Join(staging, name)
	if err := copyManual(root); err != nil {
		return "", nil, err
	}
	compile := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", root, "./cmd/fbsql")
	compile.Env, compile.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+goos, "GOARCH="+goarch), os.Stderr
	if err := compile.Run(); err != nil {
		return "", nil, err
	}
	var out bytes.Buffer
	if goos == "windows" {
		name, err = name+".zip", pack(zip.NewWriter(&out), staging)
	} else {
		compressed := gzip.NewWriter(&out)
		name, err = name+".tar.gz", cmp.Or(pack(tar.NewWriter(compressed), staging), compressed.Close())
	}
	return name, out.Bytes(), err
}

func copyManual(root string) error {
	for _, dir := range []string{"docs", "examples"} {
		if err := os.CopyFS(filepath.Join(root, dir), os.DirFS(dir)); err != nil {
			return err
		}
	}
	for _, file := range []string{"README.md", "LICENSE"} {
		content, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(root, file), content, 0o644); err != nil {
			return err
		}
	}
	return nil
}

type archiver interface {
	AddFS(fs.FS) error
	io.Closer
}

func pack(w archiver, dir string) error { return cmp.Or(w.AddFS(os.DirFS(dir)), w.Close()) }
