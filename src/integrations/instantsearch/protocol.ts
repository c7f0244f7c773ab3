// The part of Algolia's search protocol that the InstantSearch widgets use.

/** Conditions that must all hold. Of those in an inner list, one must. */
export type Refinements = string | readonly (string | readonly string[])[];

export interface Params {
  query?: string;
  page?: number;
  hitsPerPage?: number;
  offset?: number;
  length?: number;
  facets?: string | readonly string[];
  maxValuesPerFacet?: number;
  sortFacetValuesBy?: string;
  facetFilters?: Refinements;
  numericFilters?: Refinements;
  filters?: string;
  restrictSearchableAttributes?: readonly string[];
  attributesToRetrieve?: readonly string[];
  attributesToHighlight?: readonly string[];
  attributesToSnippet?: readonly string[];
  snippetEllipsisText?: string;
  highlightPreTag?: string;
  highlightPostTag?: string;
  distinct?: boolean | number;
  facetName?: string;
  facetQuery?: string;
  maxFacetHits?: number;
}

/** One search, as a widget asks for it. */
export interface WidgetRequest {
  readonly indexName: string;
  readonly params?: object;
}

/** One page of hits, as the widgets read it. `T` is the type of the documents. */
export interface WidgetResponse<T> {
  hits: (T & { objectID: string })[];
  nbHits: number;
  page: number;
  nbPages: number;
  hitsPerPage: number;
  exhaustiveNbHits: boolean;
  processingTimeMS: number;
  query: string;
  params: string;
  index: string;
  facets: Record<string, Record<string, number>>;
  facets_stats: Record<string, { min: number; max: number; avg: number; sum: number }>;
}

/** The values of a facet that fit what was typed into its search box. */
export interface WidgetFacetValues {
  facetHits: { value: string; highlighted: string; count: number }[];
  exhaustiveFacetsCount: boolean;
}
