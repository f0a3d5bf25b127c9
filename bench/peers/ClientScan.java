import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Arrays;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hbase.HBaseConfiguration;
import org.apache.hadoop.hbase.TableName;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.util.Bytes;

/**
 * Scans a sample table with HBase's own client, regions side by side, and reads every value. The first
 * pass warms it up; the second prints its rows and seconds. Arguments: the quorum and the table.
 */
public class ClientScan {
  private static final byte[] FAMILY = Bytes.toBytes("f");
  private static final byte[] OWNER = Bytes.toBytes("owner");
  private static final byte[] AGE = Bytes.toBytes("age");
  private static final byte[] SEEN = Bytes.toBytes("seen");
  private static final byte[] MILES = Bytes.toBytes("miles");

  public static void main(String[] args) throws Exception {
    Configuration settings = HBaseConfiguration.create();
    settings.set("hbase.zookeeper.quorum", args[0]);
    TableName table = TableName.valueOf(args[1]);
    try (Connection connection = ConnectionFactory.createConnection(settings)) {
      RegionInfo[] regions = connection.getAdmin().getRegions(table).toArray(RegionInfo[]::new);
      scanAll(connection, regions);
      long started = System.nanoTime();
      long rows = scanAll(connection, regions);
      System.out.println("{\"rows\":" + rows + ",\"seconds\":" + (System.nanoTime() - started) / 1e9 + "}");
    }
  }

  private static long scanAll(Connection connection, RegionInfo[] regions) {
    return Arrays.stream(regions).parallel().mapToLong(region -> scan(connection, region)).sum();
  }

  private static long scan(Connection connection, RegionInfo region) {
    Scan scan = new Scan().withStartRow(region.getStartKey()).withStopRow(region.getEndKey());
    long rows = 0;
    try (ResultScanner scanner = connection.getTable(region.getTable()).getScanner(scan.addFamily(FAMILY))) {
      for (Result row : scanner) if (isWhole(row)) rows++;
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    return rows;
  }

  private static boolean isWhole(Result row) {
    return !Bytes.toString(row.getRow()).isEmpty()
        && !Bytes.toString(row.getValue(FAMILY, OWNER)).isEmpty()
        && Bytes.toInt(row.getValue(FAMILY, AGE)) >= 0
        && Bytes.toLong(row.getValue(FAMILY, SEEN)) > 0
        && Bytes.toDouble(row.getValue(FAMILY, MILES)) >= 0;
  }
}
