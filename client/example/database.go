package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"

	_ "github.com/mattn/go-sqlite3"

	"github.com/darterdb/darter/client"
)

const schema = `
CREATE TABLE IF NOT EXISTS products (id TEXT PRIMARY KEY, name TEXT NOT NULL, stock INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS carts (id TEXT PRIMARY KEY, items TEXT, version INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS fences (name TEXT PRIMARY KEY, token INTEGER NOT NULL);`

func openDatabase(path string) (*sql.DB, error) {
	db, err := sql.Open("sqlite3", path+"?_journal_mode=WAL&_txlock=immediate")
	if err == nil {
		_, err = db.Exec(schema)
	}
	return db, err
}

func transact(ctx context.Context, db *sql.DB, work func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := work(tx); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func orNotFound(err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return client.ErrNotFound
	}
	return err
}

type product struct {
	Name  string `json:"name"`
	Stock int    `json:"stock"`
}

type productTable struct{ db *sql.DB }

func (t productTable) Load(ctx context.Context, id string) (p product, err error) {
	err = t.db.QueryRowContext(ctx, `SELECT name, stock FROM products WHERE id = ?`, id).Scan(&p.Name, &p.Stock)
	return p, orNotFound(err)
}

func (t productTable) Write(ctx context.Context, changes []client.Change[product]) error {
	return transact(ctx, t.db, func(tx *sql.Tx) (err error) {
		for _, c := range changes {
			if c.Deleted {
				_, err = tx.Exec(`DELETE FROM products WHERE id = ?`, c.Key)
			} else {
				_, err = tx.Exec(`REPLACE INTO products VALUES (?, ?, ?)`, c.Key, c.Value.Name, c.Value.Stock)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// restock adds to the products' stock, unless a later holder of the lock has been here.
func (t productTable) restock(ctx context.Context, token int64, amounts map[string]int) error {
	return transact(ctx, t.db, func(tx *sql.Tx) error {
		var highest int64
		err := tx.QueryRow(`INSERT INTO fences VALUES ('restock', ?)
			ON CONFLICT DO UPDATE SET token = max(token, excluded.token) RETURNING token`, token).Scan(&highest)
		if err != nil {
			return err
		}
		if highest > token {
			return client.ErrLockLost
		}
		for id, amount := range amounts {
			if _, err := tx.Exec(`UPDATE products SET stock = stock + ? WHERE id = ?`, amount, id); err != nil {
				return err
			}
		}
		return nil
	})
}

// cart has a quantity for each product.
type cart map[string]int

type cartTable struct{ db *sql.DB }

func (t cartTable) Load(ctx context.Context, id string) (c cart, err error) {
	var items []byte
	if err := t.db.QueryRowContext(ctx, `SELECT items FROM carts WHERE id = ? AND items NOT NULL`, id).Scan(&items); err != nil {
		return nil, orNotFound(err)
	}
	err = json.Unmarshal(items, &c)
	return c, err
}

// Write keeps a deleted cart's row, whose version turns away a batch that comes late.
func (t cartTable) Write(ctx context.Context, changes []client.Change[cart]) error {
	return transact(ctx, t.db, func(tx *sql.Tx) error {
		for _, c := range changes {
			items, err := json.Marshal(c.Value)
			if err != nil {
				return err
			}
			_, err = tx.Exec(`INSERT INTO carts VALUES (?, ?, ?)
				ON CONFLICT DO UPDATE SET items = excluded.items, version = excluded.version WHERE excluded.version > version`,
				c.Key, sql.NullString{String: string(items), Valid: !c.Deleted}, c.Version)
			if err != nil {
				return err
			}
		}
		return nil
	})
}
