package script

import (
	"bytes"
	"crypto/sha1"
	"encoding/hex"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/darterdb/darter/engine/script/analysis"
	"github.com/darterdb/darter/engine/script/compile"
	"github.com/darterdb/darter/engine/script/vm"
	"github.com/darterdb/darter/resp"
)

// Script is a compiled script.
type Script struct {
	SHA   string
	Flags Flags
	Facts analysis.Facts
	chunk *lua.FunctionProto
}

// Bytes returns about the memory that the compiled script takes.
func (s *Script) Bytes() int64 {
	const scriptBytes, callBytes = 256, 64
	return scriptBytes + callBytes*int64(len(s.Facts.Calls)) + vm.CodeBytes(s.chunk)
}

// Digest returns the name of a script: the SHA-1 of its source, in hexadecimal.
func Digest(source []byte) (name [2 * sha1.Size]byte) {
	sum := sha1.Sum(source)
	hex.Encode(name[:], sum[:])
	return name
}

// Compile compiles the source of a script.
func Compile(source []byte) (*Script, error) {
	flags, body, err := ReadShebang(source)
	if err != nil {
		return nil, err
	}
	sha := Digest(source)
	s := &Script{SHA: string(sha[:]), Flags: flags}
	s.chunk, err = compile.Chunk(string(body), "@user_script", func(block []ast.Stmt) { s.Facts = analysis.Analyze(block) })
	if err != nil {
		return nil, resp.Errorf("ERR Error compiling script (new function): %v", err)
	}
	return s, nil
}

// ReadShebang returns the flags of a script, and its source after them.
func ReadShebang(source []byte) (flags Flags, body []byte, err error) {
	if !bytes.HasPrefix(source, []byte("#!")) {
		return Undeclared, source, nil
	}
	end := bytes.IndexByte(source[:min(len(source), resp.MaxInlineBytes)], '\n')
	if end < 0 {
		return Undeclared, nil, resp.Error("ERR Invalid script shebang")
	}
	flags, err = parseShebang(string(source[:end]))
	if err != nil {
		return Undeclared, nil, err
	}
	return flags, source[end:], nil
}

func splitWords(line string) (words []string, ok bool) {
	split, ok := resp.SplitWords(nil, []byte(line))
	for _, word := range split {
		words = append(words, string(word))
	}
	return words, ok
}

func parseShebang(line string) (flags Flags, err error) {
	words, ok := splitWords(line)
	if !ok {
		return 0, resp.Error("ERR Invalid engine in script shebang")
	}
	if words[0] != "#!lua" {
		return 0, resp.Errorf("ERR Unexpected engine in script shebang: %s", words[0])
	}
	for _, word := range words[1:] {
		names, ok := strings.CutPrefix(word, "flags=")
		if !ok {
			return 0, resp.Errorf("ERR Unknown lua shebang option: %s", word)
		}
		if names == "" {
			continue
		}
		for name := range strings.SplitSeq(names, ",") {
			flag := flagNamed(name)
			if flag == 0 {
				return 0, resp.Errorf("ERR Unexpected flag in script shebang: %s", name)
			}
			flags |= flag
		}
	}
	return flags, nil
}
