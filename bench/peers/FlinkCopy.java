import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.table.api.TableEnvironment;

/** Copies a sample table with Flink SQL, embedded. Arguments: the quorum, the source and the target. */
public class FlinkCopy {
  private static final String LOOPBACK = "127.0.0.1";

  public static void main(String[] args) throws Exception {
    Configuration settings = Configuration.fromMap(Map.of(
        "execution.runtime-mode", "batch",
        "parallelism.default", Integer.toString(Runtime.getRuntime().availableProcessors()),
        // The adaptive scheduler would choose a parallelism of its own for so small a job.
        "execution.batch.adaptive.auto-parallelism.enabled", "false",
        "pipeline.object-reuse", "true",
        "rest.address", LOOPBACK,
        "rest.bind-address", LOOPBACK,
        "jobmanager.bind-host", LOOPBACK,
        "taskmanager.host", LOOPBACK,
        "taskmanager.bind-host", LOOPBACK));
    TableEnvironment flink = TableEnvironment.create(settings);
    flink.executeSql(table("cars", args[0], args[1]));
    flink.executeSql(table("copied", args[0], args[2]));
    flink.executeSql("INSERT INTO copied SELECT * FROM cars").await();
    // An orderly shutdown would only add to its time.
    Runtime.getRuntime().halt(0);
  }

  private static String table(String name, String quorum, String table) {
    return String.format(
        "CREATE TABLE %s (id STRING, f ROW<owner STRING, age INT, seen BIGINT, miles DOUBLE>,"
            + " PRIMARY KEY (id) NOT ENFORCED) WITH ('connector' = 'hbase-2.2',"
            + " 'zookeeper.quorum' = '%s', 'table-name' = '%s',"
            + " 'sink.buffer-flush.max-rows' = '5000', 'sink.buffer-flush.max-size' = '8mb')",
        name, quorum, table);
  }
}
