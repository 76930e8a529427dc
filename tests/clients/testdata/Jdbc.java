import java.io.StringReader;
import java.math.BigDecimal;
import java.sql.*;
import java.time.OffsetDateTime;
import java.util.*;
import java.util.concurrent.*;
import org.postgresql.PGConnection;

public class Jdbc {
    public static void main(String[] args) throws Exception {
        Map<String, String> env = System.getenv();
        String url = "jdbc:postgresql://" + env.get("PGHOST") + ":" + env.get("PGPORT") + "/" + env.get("PGDATABASE");
        try (Connection conn = DriverManager.getConnection(url, env.get("PGUSER"), "")) {
            describe(conn.getMetaData());
            read(conn);
            write(conn);
            conn.setAutoCommit(true);
            cancel(conn);
        }
    }

    static void print(Object... values) {
        System.out.println(Arrays.deepToString(values));
    }

    /** Prints the named columns, or all. */
    static void show(String title, ResultSet rows, String... columns) throws SQLException {
        System.out.println(title);
        while (rows.next()) {
            List<String> row = new ArrayList<>();
            for (String column : columns) row.add(rows.getString(column));
            for (int i = 1; columns.length == 0 && i <= rows.getMetaData().getColumnCount(); i++) row.add(rows.getString(i));
            System.out.println("  " + row);
        }
    }

    static Set<String> column(ResultSet rows, String name) throws SQLException {
        Set<String> values = new TreeSet<>();
        while (rows.next()) values.add(rows.getString(name));
        return values;
    }

    static void describe(DatabaseMetaData meta) throws SQLException {
        print(meta.getDatabaseProductName(), meta.getDatabaseMajorVersion(), meta.getMaxColumnNameLength(), meta.getMaxColumnsInIndex(),
            meta.getDefaultTransactionIsolation(), meta.getSQLKeywords().contains("ilike"));
        print(column(meta.getCatalogs(), "TABLE_CAT").contains(meta.getConnection().getCatalog()), meta.getConnection().getSchema());
        print(column(meta.getTypeInfo(), "TYPE_NAME").containsAll(List.of("int8", "_int8", "text", "_text", "numeric", "timestamptz")));
        show("schemas", meta.getSchemas());
        show("tables", meta.getTables(null, "public", "%", null));
        show("columns", meta.getColumns(null, "public", "%", "%"));
        show("primary keys", meta.getPrimaryKeys(null, "public", "fans"));
        show("imported keys", meta.getImportedKeys(null, "public", "fans"));
        show("exported keys", meta.getExportedKeys(null, "public", "fans"));
        show("cross reference", meta.getCrossReference(null, "public", "fans", null, "public", "fans"));
        show("indexes", meta.getIndexInfo(null, "public", "fans", false, true), "INDEX_NAME", "NON_UNIQUE", "COLUMN_NAME", "ASC_OR_DESC", "CARDINALITY");
        show("row identifier", meta.getBestRowIdentifier(null, "public", "fans", DatabaseMetaData.bestRowSession, false));
        show("version columns", meta.getVersionColumns(null, "public", "fans"));
        print(column(meta.getTablePrivileges(null, "public", "fans"), "PRIVILEGE"));
        print(column(meta.getColumnPrivileges(null, "public", "fans", "age"), "PRIVILEGE"));
        show("functions", meta.getFunctions(null, "pg_catalog", "pg_backend_pid"), "FUNCTION_NAME", "FUNCTION_TYPE");
        show("function columns", meta.getFunctionColumns(null, "pg_catalog", "pg_cancel_backend", "%"), "COLUMN_TYPE", "TYPE_NAME");
        show("procedures", meta.getProcedures(null, "public", "%"));
        show("procedure columns", meta.getProcedureColumns(null, "public", "%", "%"));
        show("types", meta.getUDTs(null, "public", "%", new int[] {Types.DISTINCT}));
        show("client info", meta.getClientInfoProperties(), "NAME", "MAX_LEN");
    }

    static void read(Connection conn) throws SQLException {
        PreparedStatement all = conn.prepareStatement("SELECT * FROM fans WHERE _id <= ? ORDER BY _id");
        ResultSetMetaData shape = all.getMetaData();
        for (int i = 1; i <= shape.getColumnCount(); i++) {
            print(shape.getColumnName(i), shape.getColumnTypeName(i), shape.getTableName(i), shape.isNullable(i), shape.getScale(i), shape.isAutoIncrement(i));
        }
        print(all.getParameterMetaData().getParameterTypeName(1));
        // Results turn binary after five runs, and must stay the same.
        Set<String> distinct = new LinkedHashSet<>();
        for (int run = 0; run < 8; run++) {
            all.setInt(1, 3);
            for (ResultSet r = all.executeQuery(); r.next(); ) {
                distinct.add(Arrays.deepToString(new Object[] {r.getLong(1), r.getString(2), r.getObject(3), r.getBigDecimal(4),
                    r.getBoolean(5), r.getObject(6, OffsetDateTime.class), r.getArray(7).getArray(), r.getArray(8).getArray()}));
            }
        }
        distinct.forEach(System.out::println);

        PreparedStatement some = conn.prepareStatement("SELECT _id FROM fans WHERE bands && ? AND name <> ? AND seen > ? AND ? = ANY (likes)");
        some.setArray(1, conn.createArrayOf("bigint", new Long[] {2L, 9L}));
        some.setString(2, "bob");
        some.setTimestamp(3, Timestamp.valueOf("2024-01-01 00:00:00"));
        some.setString(4, "jazz");
        show("filtered", some.executeQuery());
    }

    /** A server ignores a cancel that comes before the statement, so this one is repeated. */
    static void cancel(Connection conn) throws Exception {
        FutureTask<Boolean> sleeper = new FutureTask<>(() -> conn.createStatement().execute("SELECT pg_sleep(600)"));
        new Thread(sleeper).start();
        while (!sleeper.isDone()) {
            conn.unwrap(PGConnection.class).cancelQuery();
            Thread.sleep(50);
        }
        try {
            sleeper.get();
        } catch (ExecutionException e) {
            print(((SQLException) e.getCause()).getSQLState(), conn.isValid(0));
        }
    }

    static void write(Connection conn) throws Exception {
        conn.setAutoCommit(false);
        conn.setTransactionIsolation(Connection.TRANSACTION_REPEATABLE_READ);
        PreparedStatement insert = conn.prepareStatement("INSERT INTO fans (_id, name, paid, likes, seen) VALUES (?, ?, ?, ?, ?)");
        for (int id = 10; id < 610; id++) {
            insert.setInt(1, id);
            insert.setString(2, "n" + id);
            insert.setBigDecimal(3, BigDecimal.valueOf(id, 2));
            insert.setArray(4, conn.createArrayOf("text", new String[] {"a", "b" + id % 2}));
            insert.setNull(5, Types.TIMESTAMP);
            insert.addBatch();
        }
        print(Arrays.stream(insert.executeBatch()).sum(), conn.getTransactionIsolation());
        Savepoint before = conn.setSavepoint();
        print(conn.createStatement().executeUpdate("DELETE FROM fans WHERE 'b1' = ANY (likes)"));
        conn.rollback(before);
        print(conn.unwrap(PGConnection.class).getCopyAPI().copyIn("COPY fans (_id) FROM STDIN", new StringReader("8\n9\n")));
        PreparedStatement keyed = conn.prepareStatement("INSERT INTO fans (_id) VALUES (7)", new String[] {"_id"});
        keyed.executeUpdate();
        show("generated keys", keyed.getGeneratedKeys());
        conn.commit();

        conn.setReadOnly(true);
        Statement paged = conn.createStatement();
        paged.setFetchSize(50);
        ResultSet rows = paged.executeQuery("SELECT paid FROM fans WHERE _id >= 10");
        show("open portals", conn.createStatement().executeQuery("SELECT statement FROM pg_cursors WHERE name <> ''"));
        BigDecimal sum = BigDecimal.ZERO;
        while (rows.next()) sum = sum.add(rows.getBigDecimal(1));
        print(sum);
        conn.commit();
    }
}
