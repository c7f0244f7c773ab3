# Four workers and two coordinators. Set the image and the index's location, give the pods read
# access to the bucket, and make the token first:
#   kubectl create secret generic varve --from-literal=VARVE_READ_TOKEN="$(openssl rand -hex 24)"
#
# A StatefulSet gives each worker a lasting name, so the same segments keep meeting the same cache.
apiVersion: v1
kind: Service
metadata:
  name: workers
spec:
  clusterIP: None
  selector: { app: varve-worker }
  ports: [{ port: 7700 }]
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: worker
spec:
  serviceName: workers
  replicas: 4
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: varve-worker }
  template:
    metadata:
      labels: { app: varve-worker }
    spec:
      containers:
        - name: varve
          image: varve
          args: [serve, "s3://my-bucket/books", --host=0.0.0.0, --cache=1024]
          envFrom: [{ secretRef: { name: varve } }]
          readinessProbe:
            httpGet: { path: /health, port: 7700 }
          resources:
            requests: { cpu: "1", memory: 2Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: search
spec:
  replicas: 2
  selector:
    matchLabels: { app: varve-search }
  template:
    metadata:
      labels: { app: varve-search }
    spec:
      containers:
        - name: varve
          image: varve
          args:
            - serve
            - s3://my-bucket/books
            - --host=0.0.0.0
            - --workers=http://worker-0.workers:7700,http://worker-1.workers:7700
            - --workers=http://worker-2.workers:7700,http://worker-3.workers:7700
          envFrom: [{ secretRef: { name: varve } }]
          readinessProbe:
            httpGet: { path: /health, port: 7700 }
          resources:
            requests: { cpu: 500m, memory: 1Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: search
spec:
  selector: { app: varve-search }
  ports: [{ port: 80, targetPort: 7700 }]
