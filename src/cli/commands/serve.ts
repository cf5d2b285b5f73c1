import { announce } from "../announce.ts";
import { EXIT, type Command } from "../command.ts";
import { readSettings } from "../configure.ts";
import { openServer } from "../../server/open-server.ts";
import { createLog } from "../../server/logger.ts";
import { exitDespiteLog, stopSignal } from "../signals.ts";

export const serve: Command = async (invocation) => {
  const stop = stopSignal();
  const { settings, warnings, file } = readSettings(invocation);
  const log = await createLog(
    settings.log_level,
    invocation.switches.has("json") ? "json" : settings.log_format,
    process.stdout,
  );
  for (const warning of warnings) log.warn({}, warning);
  // One forgotten promise is a fault to report, and no reason to stop every index.
  process.on("unhandledRejection", (err) => log.error({ err }, "Unexpected error"));

  const server = await openServer(settings, log);
  void announce(server, settings, { file, log, stop });
  if (!stop.aborted) await new Promise((resolve) => stop.addEventListener("abort", resolve));
  log.info({}, `Stopping on ${stop.reason}`);
  await server.close();
  log.info({}, "Stopped");
  exitDespiteLog(stop);
  return EXIT.ok;
};
