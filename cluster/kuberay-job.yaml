# A sweep on Kubernetes, with KubeRay 1.6 or later:  kubectl apply -f cluster/kuberay-job.yaml
# Set the image (built from cluster/Dockerfile) and the claim that holds the scenario and the results.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: scgray
spec:
  entrypoint: scgray sweep demo-city --method silmd --address auto --workers 4 --threads 2 --wait 900 --out /data/sweep --resume
  shutdownAfterJobFinishes: true
  backoffLimit: 2  # each retry resumes from the folder
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      # A RayJob is submitted through the dashboard's port. It needs the token, and is not exposed outside.
      serviceType: ClusterIP
      enableIngress: false
      rayStartParams:
        num-cpus: "0"  # the head runs the leader only
      template:
        spec:
          securityContext:
            runAsNonRoot: true
            runAsUser: 1000
            fsGroup: 1000
          containers:
            - name: head
              image: your-registry/scgray:0.1.0
              env:  # the image asks for all of a host's GPUs, which a pod with no GPU limit might then get
                - {name: NVIDIA_VISIBLE_DEVICES, value: void}
              resources:
                requests: {cpu: 2, memory: 8Gi}
                limits: {cpu: 2, memory: 8Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              persistentVolumeClaim:
                claimName: scgray-data
    workerGroupSpecs:
      - groupName: scgray-workers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            securityContext:
              runAsNonRoot: true
              runAsUser: 1000
            containers:
              - name: worker
                image: your-registry/scgray:0.1.0
                resources:  # to run on CPUs, remove nvidia.com/gpu and copy the head's env
                  requests: {cpu: 2, memory: 8Gi, nvidia.com/gpu: 1}
                  limits: {cpu: 2, memory: 8Gi, nvidia.com/gpu: 1}
---
# Shards exchange link flows outside Ray's authentication, so only Ray pods of this namespace may reach the workers.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: scgray-workers
spec:
  podSelector:
    matchLabels:
      ray.io/group: scgray-workers
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              ray.io/is-ray-node: "yes"
