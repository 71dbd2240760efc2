import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Timer;
import java.util.TimerTask;
import java.util.zip.CRC32;
import org.basex.core.Context;
import org.basex.core.cmd.Add;
import org.basex.core.cmd.CreateDB;
import org.basex.core.cmd.Optimize;
import org.basex.core.cmd.Set;
import org.basex.core.cmd.XQuery;
import org.basex.core.jobs.JobException;
import org.basex.query.QueryProcessor;
import org.basex.query.value.Value;
import org.basex.query.value.item.ANum;
import org.basex.query.value.item.FItem;
import org.basex.query.value.item.Int;
import org.basex.query.value.item.Item;
import org.basex.query.value.node.ANode;
import org.basex.query.value.type.NodeType;

/** Answers the requests of the protocol in ../peer.rs with BaseX: in process, indexed, whitespace kept. */
public final class BaseXDriver {
  private static final int SAMPLES = 20;
  private static final int DIGEST_BYTES = 4096;
  private static final long CAP_MILLIS = Long.getLong("cap.millis");

  /** Keeps the compiler from dropping the visits. */
  private static byte[] lastName;

  private BaseXDriver() {}

  private static void reply(long count, long nanos, long digest) {
    System.out.printf(Locale.ROOT, "%d %.1f %d%n", count, nanos / 1e3, digest);
  }

  /** The start of a string value, without reading the rest of a large subtree. */
  private static byte[] valuePrefix(Item item) throws Exception {
    if (item instanceof FItem || (item instanceof ANum && !(item instanceof Int))) {
      return new byte[0];
    } else if (item.type != NodeType.ELEMENT) {
      return item.string(null);
    }
    final ByteArrayOutputStream prefix = new ByteArrayOutputStream();
    for (final ANode node : ((ANode) item).descendantIter()) {
      if (prefix.size() >= DIGEST_BYTES) {
        break;
      } else if (node.type == NodeType.TEXT) {
        prefix.write(node.string());
      }
    }
    return prefix.toByteArray();
  }

  private static long digest(Value items) throws Exception {
    long digest = 0;
    final long samples = Math.min(items.size(), SAMPLES);
    for (long at = 0; at < samples; at++) {
      final byte[] value = valuePrefix(items.itemAt(at * items.size() / samples));
      final CRC32 crc = new CRC32();
      crc.update(value, 0, Math.min(value.length, DIGEST_BYTES));
      digest = (digest * 31 + crc.getValue()) & 0xFFFFFFFFL;
    }
    return digest;
  }

  /** A query is stopped from within, because a new process would have to warm up again. */
  private static void query(Context context, Timer timer, String text, boolean withDigest) throws Exception {
    try (QueryProcessor processor = new QueryProcessor(text, context)) {
      final TimerTask stop = new TimerTask() {
        @Override
        public void run() {
          processor.stop();
        }
      };
      timer.schedule(stop, CAP_MILLIS);
      final long start = System.nanoTime();
      try {
        final Value items = processor.value();
        for (final Item item : items) {
          lastName = item instanceof ANode ? ((ANode) item).name() : null;
        }
        reply(items.size(), System.nanoTime() - start, withDigest ? digest(items) : 0);
      } catch (JobException stopped) {
        System.out.println("capped");
      }
      stop.cancel();
    }
  }

  /** An update is never stopped, and is flushed to the files as by default. */
  private static void update(Context context, String text) throws Exception {
    new Set("autoflush", true).execute(context);
    final long start = System.nanoTime();
    new XQuery(text).execute(context);
    reply(0, System.nanoTime() - start, 0);
  }

  public static void main(String[] files) throws Exception {
    final Context context = new Context();
    final long start = System.nanoTime();
    new Set("chop", false).execute(context);
    new Set("intparse", true).execute(context);
    new Set("autoflush", false).execute(context);
    if (files.length == 1) {
      new CreateDB("bench", files[0]).execute(context);
    } else {
      new CreateDB("bench").execute(context);
      for (final String file : files) {
        new Add(Path.of(file).toString(), file).execute(context);
      }
      new Optimize().execute(context);
    }
    reply(files.length, System.nanoTime() - start, 0);
    final Timer timer = new Timer(true);
    final BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line = input.readLine(); line != null; line = input.readLine()) {
      final String text = line.substring(line.indexOf(' ') + 1);
      if (line.startsWith("update")) {
        update(context, text);
      } else {
        query(context, timer, text, line.startsWith("check"));
      }
    }
    context.close();
  }
}
