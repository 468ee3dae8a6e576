// Grafana's own types, arranged so that `tsc --strict` can check a dashboard's JSON written out as a literal.
import type * as grafana from "@grafana/schema";
import type * as stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as timeseries from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";
import type * as xychart from "@grafana/schema/dist/esm/raw/composable/xychart/panelcfg/x/XYChartPanelCfg_types.gen";

// JSON holds an enum's value, where TypeScript wants its member.
type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

type Defaults<Custom> = Omit<grafana.FieldConfig, "custom"> & { custom?: Custom };
type Property<T, Prefix extends string> = { [K in keyof T & string]-?: { id: `${Prefix}${K}`; value: T[K] } }[keyof T & string];

interface Panel<Type, Options, Custom> extends Omit<grafana.Panel, "type" | "options" | "fieldConfig"> {
  type: Type & string;
  options: Options;
  fieldConfig: {
    defaults: Defaults<Custom>;
    overrides: {
      matcher: grafana.MatcherConfig;
      properties: (Property<Defaults<never>, ""> | Property<Custom, "custom.">)[];
    }[];
  };
}

// The schema leaves a data source's own keys open. These are the InfluxDB plug-in's.
interface InfluxAnnotation extends grafana.DataQuery {
  fromAnnotations: true;
  rawQuery: true;
  query: string;
  titleColumn: string;
  textColumn: string;
  tagsColumn: string;
}

export type Dashboard = Json<
  Omit<grafana.Dashboard, "panels" | "annotations"> & {
    annotations: { list: grafana.AnnotationQuery<InfluxAnnotation>[] };
    panels: (
      | Panel<"stat", stat.Options, {}>
      | Panel<"table", table.Options, table.FieldConfig>
      | Panel<"timeseries", timeseries.Options, timeseries.FieldConfig>
      | Panel<"xychart", xychart.Options, xychart.FieldConfig>
    )[];
  }
>;
