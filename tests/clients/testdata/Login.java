import java.sql.*;
import java.util.*;

public class Login {
    public static void main(String[] args) throws Exception {
        Map<String, String> env = System.getenv();
        String url = "jdbc:postgresql://" + env.get("PGHOST") + ":" + env.get("PGPORT") + "/" + env.get("PGDATABASE")
            + "?sslmode=verify-full&sslrootcert=" + env.get("PGSSLROOTCERT");
        try (Connection conn = DriverManager.getConnection(url, env.get("PGUSER"), env.get("PGPASSWORD"))) {
            ResultSet rows = conn.createStatement().executeQuery(args[0]);
            rows.next();
            System.out.println(rows.getString(1));
        }
    }
}
